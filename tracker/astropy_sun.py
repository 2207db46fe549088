"""astropy's sun, offline in any year: the check on tracker.sky, and the simulator's truth."""

import warnings

from astropy import units
from astropy.coordinates import EarthLocation, HADec, get_sun
from astropy.time import Time
from astropy.utils import iers
from numpy.typing import ArrayLike

from tracker.arrays import Floats
from tracker.sky import Site


def hour_angle_and_declination_deg(site: Site, times_s: ArrayLike) -> tuple[Floats, Floats]:
    """Topocentric, without refraction, with UT1 taken as UTC and no polar motion."""
    still_earth = iers.IERS(
        {
            "MJD": [0.0, 200000.0] * units.day,
            "UT1_UTC": [0.0, 0.0] * units.s,
            "PM_x": [0.0, 0.0] * units.arcsec,
            "PM_y": [0.0, 0.0] * units.arcsec,
        }
    )
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.earth_orientation_table.set(still_earth),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # ERFA calls every year past its leap-second table dubious
        times = Time(times_s, format="unix")
        location = EarthLocation.from_geodetic(site.longitude, site.latitude, site.elevation_m)
        sun = get_sun(times).transform_to(HADec(obstime=times, location=location))
        return sun.ha.deg, sun.dec.deg
