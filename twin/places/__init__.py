"""The globe: distances, and place names."""
