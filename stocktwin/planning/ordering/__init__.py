"""From a forecast to levels and orders."""
