"""Results as text, tables, files and pages."""
