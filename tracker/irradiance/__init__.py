"""From counts to W/m²: calibrations, flags, means and the export."""
