"""The true mount, and what drives it."""
