"""Judges a record afterwards, with whole days in view: minutes in, findings out, and no I/O."""
