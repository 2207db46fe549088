"""Two real silicon sensors beside thermopiles, as `calibrate` is given them, and how a result is judged."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.support import site, spa


class RealSet(NamedTuple):
    site: dict
    readings: pd.DataFrame
    reference: pd.Series

    def judged(self, ours, since=None):
        """RMSE, and each day's error, in per cent: with the sun above 10°, over 50 W/m², and no frost."""
        both = pd.DataFrame({"ours": ours, "true": self.reference, "air_c": self.readings.global_temp_c})[
            since:
        ].dropna()
        zenith_deg = spa(both.index.as_unit("s").astype("int64") + 30, *self.site.values()).zenith.values
        both = both[(zenith_deg < 80) & (both.true > 50)]
        both = both[both.air_c.groupby((both.index - pd.Timedelta("8h")).date).transform("min") > 0]
        days = both.resample("24h", offset="8h").sum().query("true > 0")
        return 100 * np.sqrt(((both.ours - both.true) ** 2).mean()) / both.true.mean(), 100 * (
            days.ours / days.true - 1
        )


def table(path):
    return pd.read_csv(path, index_col="time", parse_dates=True)


def salem(shared):
    place = {**site(44.921365, -123.0184), "elevation_m": 47}
    return RealSet(
        place, table(shared("salem_2021-09_readings.csv")), table(shared("salem_2021-09_reference.csv")).ghi
    )


def golden(shared):
    place, rows = {**site(39.742, -105.18), "elevation_m": 1829}, table(shared("golden_2019_autumn.csv"))
    zenith_deg = spa(rows.index.as_unit("s").astype("int64") + 30, *place.values()).apparent_zenith.values
    readings = {
        "global_mv": rows.li200_ghi / 12.5,
        "global_temp_c": rows.air_c,
        "beam_mv": rows.nip_dni / 12.5,
    }
    reference = rows.nip_dni * np.cos(np.radians(zenith_deg)) + rows.cm22_dhi
    return RealSet(place, pd.DataFrame(readings), reference.rename("ghi"))
