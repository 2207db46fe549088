"""A true sky, a true mount, chips at register level, and faults."""
