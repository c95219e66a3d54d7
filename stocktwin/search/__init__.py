"""Joining the twin to the optimizer: from a scenario and a target to a validated policy."""
