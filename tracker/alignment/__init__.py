"""Scans, searches, the pointing model, and what went wrong. No I/O."""
