"""A solar radiation station on an equatorial mount."""
