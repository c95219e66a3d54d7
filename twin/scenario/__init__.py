"""The scenario: its schema, its readers and its checks."""
