"""Installing a station, and checking it."""
