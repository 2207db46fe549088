"""Where the sun is, and what time it is."""

from tracker.sky.sun import Site, Sun, SunPosition

__all__ = ["Site", "Sun", "SunPosition"]
