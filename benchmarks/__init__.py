"""Measurements. Run one with `make benchmark NAME=speed`; docs/performance.md has the method and the figures."""
