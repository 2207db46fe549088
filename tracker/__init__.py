"""A solar radiation station on an equatorial mount."""

VERSION = "0.2.0"
