"""Planning in the background."""
