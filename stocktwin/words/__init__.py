"""Figures and warnings in words. They lie below the rest, since results carry their warnings as text."""
