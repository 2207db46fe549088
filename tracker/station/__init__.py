"""The service: wires mount, drive, sensors and store together."""
