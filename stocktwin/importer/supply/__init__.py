"""Offers, suppliers and purchases, joined with the items."""
