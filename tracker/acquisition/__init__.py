"""Finding the sun and holding it: scans, searches, their schedule, and the supervisor. No I/O."""
