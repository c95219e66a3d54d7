"""The buyer's other tables: items, stock, and figures by period."""
