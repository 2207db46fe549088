"""One module a format. Its `read(whole, head, request)` gives None for a file of any other.

`head` is the top of the text, in lower case. `whole()` may copy all of it, so call it once the head matches.
"""

from collections.abc import Callable

from tracker.files.formats import (
    bsrn,
    cams,
    epw,
    midc,
    nsrdb,
    open_meteo,
    pangaea,
    pvgis,
    pvsyst,
    pvsyst_weather,
    solaranywhere,
    solargis,
    solcast,
    srml,
    surfrad,
    tmy2,
    tmy3,
    toa5,
    uscrn,
)
from tracker.files.table import Request, Table, WholeText

READERS: list[Callable[[WholeText, str, Request], Table | None]] = [
    module.read
    for module in (
        surfrad,
        bsrn,
        srml,
        uscrn,
        epw,
        tmy2,
        pangaea,
        cams,
        pvgis,
        pvsyst,
        pvsyst_weather,
        nsrdb,
        open_meteo,
        solaranywhere,
        tmy3,
        solargis,
        solcast,
        toa5,
        midc,
    )
]
