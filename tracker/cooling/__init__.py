"""A panel that a pump cools: its power, when to run the pump, and what that gains."""
