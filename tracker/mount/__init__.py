"""Geometry, limits, the day's plan and moves. No I/O."""
