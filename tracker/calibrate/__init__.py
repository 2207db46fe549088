"""Fits a channel to a reference instrument."""
