"""Geometry, limits, the plan of the day, scans and the pointing model. No I/O."""
