"""The geocentric sun: ERFA at four instants a day, and a cubic through them. UT1 is taken as UTC."""

from functools import lru_cache

DAY_S = 86400.0
_EPOCH_JD = 2440587.5
_TT_MINUS_TAI_S = 32.184

Cubic = tuple[float, float, float, float]


@lru_cache(maxsize=2048)
def cubics_for_day(day: int) -> tuple[Cubic, Cubic, float]:
    """Declination and equation of time (degrees) over the fraction of a POSIX day, and distance (au)."""
    # Imported here so that commands which need no sun start quickly.
    import erfa
    import numpy as np

    fractions = np.linspace(0, 1, 4)
    midnight_jd = _EPOCH_JD + day
    # The ufuncs return a status where the wrappers would warn of a "dubious year".
    leap_s, _ = erfa.ufunc.dat(*erfa.jd2cal(midnight_jd, 0.0))
    tt = fractions + (leap_s + _TT_MINUS_TAI_S) / DAY_S
    heliocentric, barycentric, _ = erfa.ufunc.epv00(midnight_jd, tt)
    distance_au, direction = erfa.pn(-heliocentric["p"])
    velocity = barycentric["v"] / erfa.DC
    apparent = erfa.ab(direction, velocity, distance_au, np.sqrt(1 - (velocity**2).sum(axis=1)))
    right_ascension, declination = erfa.c2s(erfa.rxp(erfa.c2i00b(midnight_jd, tt), apparent))
    mean_hour_angle = 2 * np.pi * fractions - np.pi
    equation = erfa.anpm(erfa.era00(midnight_jd, fractions) - right_ascension - mean_hour_angle)
    fitted = np.linalg.solve(np.vander(fractions), np.degrees(np.column_stack([declination, equation])))
    declination_cubic, equation_cubic = fitted.T.tolist()
    return tuple(declination_cubic), tuple(equation_cubic), float(distance_au.mean())
