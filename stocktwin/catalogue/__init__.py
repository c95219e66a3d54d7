"""Typed records of a business: its sales, items and stock. To and from a scenario."""
