"""The items that need a person."""
