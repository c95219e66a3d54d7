"""From an export of sales to the record of what was sold."""
