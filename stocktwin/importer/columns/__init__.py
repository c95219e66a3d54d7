"""What a table's columns hold, and the shapes that sheets come in."""
