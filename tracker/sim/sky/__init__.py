"""The true sun, air and weather."""
