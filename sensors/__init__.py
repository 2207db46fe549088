"""Chips and instruments. Knows nothing of mounts."""
