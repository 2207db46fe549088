"""A station's record, for pvlib, xarray and SAM. `read_suntrack` is public."""

from tracker.iotools.frames import read_suntrack

__all__ = ["read_suntrack"]
