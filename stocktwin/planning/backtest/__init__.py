"""Replaying the past: the plan, its rivals, and the tuning."""
