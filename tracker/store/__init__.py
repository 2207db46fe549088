"""Raw samples in and out, backup and salvage. It knows no calibration."""
