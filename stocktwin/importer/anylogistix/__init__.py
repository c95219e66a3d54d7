"""anyLogistix scenario workbooks, as scenarios."""
