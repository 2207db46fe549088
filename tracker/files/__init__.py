"""Other people's files of measurements, and their quality."""
