"""From an order export to a scenario."""
