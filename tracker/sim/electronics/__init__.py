"""The true sensors, chips and wires."""
