"""Reads back the NetCDF that `export` writes."""

from pathlib import Path

import numpy as np

from tracker.errors import InputError
from tracker.files.table import IRRADIANCES, Table
from tracker.files.unpacking import MAX_BYTES

STANDARD_NAMES = {
    "dni": "surface_direct_along_beam_shortwave_flux_in_air",
    "ghi": "surface_downwelling_shortwave_flux_in_air",
    "dhi": "surface_diffuse_downwelling_shortwave_flux_in_air",
}


def read_netcdf(path: Path) -> Table | None:
    """None for any other kind of file."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as stream:
            if stream.read(4) not in (b"CDF\x01", b"CDF\x02"):
                return None
    except OSError:
        return None
    from scipy.io import netcdf_file

    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"it is larger than the limit of {MAX_BYTES // 1_000_000} MB; export a shorter period"
        )
    try:
        with netcdf_file(path, mmap=False) as file:
            if not getattr(file, "source", b"").startswith(b"suntrack"):
                raise InputError("it is a NetCDF file that suntrack did not write; save it as CSV")
            found = {name: np.array(variable.data, np.float64) for name, variable in file.variables.items()}
        columns = {name: found[name] for name in IRRADIANCES if not np.isnan(found[name]).all()}
        place = (float(found["latitude"]), float(found["longitude"]))
        return Table("NetCDF", found["time"], columns, "start", None, ["its times are in UTC"], place)
    except (KeyError, IndexError, TypeError, MemoryError):
        raise InputError("it is a damaged NetCDF file") from None
