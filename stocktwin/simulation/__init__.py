"""The entry points that simulate given policies."""
