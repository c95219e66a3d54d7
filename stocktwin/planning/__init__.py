"""`plan`: from sales to forecasts, levels that follow them, a back-test, and today's orders."""
