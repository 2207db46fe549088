"""What the spectrum does to silicon, from pvlib's SPECTRL2.

pvlib is slow to load, so its answers are kept in a table. `python -m tracker.sim.sky.spectrum` writes that
again.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from tracker.arrays import Floats

AIR_MASSES = (0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6.5, 9, 14, 22)  # absolute
WATERS_CM, AEROSOLS = (0.1, 0.3, 0.7, 1.42, 3, 7), (0.0, 0.05, 0.1, 0.18, 0.3, 0.5, 1.0, 2.0)
KINDS, PARTS = ("photodiode", "cell"), ("beam", "clear sky", "cloud")
_TABLE = Path(__file__).with_name("spectrum.json")
# Typical of a silicon photodiode that peaks at 960 nm, in nm and A/W. The cell's is pvlib's example.
_PHOTODIODE = (
    (310, 400, 500, 600, 700, 800, 900, 960, 1000, 1050, 1100, 1150),
    (0, 0.17, 0.28, 0.36, 0.43, 0.5, 0.56, 0.58, 0.55, 0.35, 0.12, 0),
)
_CLOUD_ABSORBS = ((1000, 1300, 1600, 2200, 3000), (1.0, 0.92, 0.75, 0.55, 0.05))  # what passes, by nm


def mismatch(air_mass: float, water_cm: float, aerosol: float) -> Floats:
    """By kind and part of the light: its signal for each W/m², over that of the standard beam."""
    return _signals(air_mass, water_cm, aerosol) / _signals(1.5, 1.42, 0.1)[:, :1]


def _signals(air_mass: float, water_cm: float, aerosol: float) -> Floats:
    from pvlib import spectrum

    relative = max(air_mass, 1.0)
    zenith_deg, pascals = float(np.degrees(np.arccos(1 / relative))), 101325 * air_mass / relative
    light = spectrum.spectrl2(zenith_deg, zenith_deg, 0, 0.2, pascals, relative, water_cm, 0.31, aerosol, 172)
    nm, beam, sky = light["wavelength"], light["dni"].ravel(), light["dhi"].ravel()
    cloud = (beam / relative + sky) * np.interp(nm, *_CLOUD_ABSORBS)
    cell = spectrum.get_example_spectral_response()
    responses = (np.interp(nm, *_PHOTODIODE), np.interp(nm, cell.index, cell.values, 0, 0))
    widths_nm = np.gradient(nm)
    return np.array(
        [[(part * one) @ widths_nm / (part @ widths_nm) for part in (beam, sky, cloud)] for one in responses]
    )


def factors(air_masses: Floats, water_cm: Floats, aerosol: Floats) -> Floats:
    """From the table: by kind, part and moment."""
    result = np.zeros((len(air_masses), len(KINDS), len(PARTS)))
    places = [
        np.interp(np.log(values + 0.05), np.log(np.add(knots, 0.05)), np.arange(len(knots)) * (1 - 1e-9))
        for values, knots in ((air_masses, AIR_MASSES), (water_cm, WATERS_CM), (aerosol, AEROSOLS))
    ]
    for corner in np.ndindex(2, 2, 2):
        weights = np.prod(
            [
                place % 1 if is_upper else 1 - place % 1
                for place, is_upper in zip(places, corner, strict=True)
            ],
            axis=0,
        )
        indexes = tuple(place.astype(int) + is_upper for place, is_upper in zip(places, corner, strict=True))
        result += weights[:, None, None] * _table()[indexes]
    return np.moveaxis(result, 0, -1)


@cache
def _table() -> Floats:
    return np.array(json.loads(_TABLE.read_text()))


if __name__ == "__main__":
    table = [[[mismatch(m, w, a).round(4).tolist() for a in AEROSOLS] for w in WATERS_CM] for m in AIR_MASSES]
    _TABLE.write_text(json.dumps(table, separators=(",", ":")) + "\n")
