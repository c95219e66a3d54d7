"""A scenario resolved for simulation, and its random draws."""
