"""The result, with its reasons and its alerts."""
