"""Pins, step timing and the saved position."""
