"""Running an engine, and what its counts come to in money and service."""
