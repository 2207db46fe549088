"""The upload to a central server, and the fleet that it holds."""
