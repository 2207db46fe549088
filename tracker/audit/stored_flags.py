"""Which of the judgements that an earlier release stored with its samples the record itself disproves."""

import numpy as np

from tracker.arrays import Booleans, Integers
from tracker.audit import shade
from tracker.audit.record import Record
from tracker.store.samples import Flag, suspect_flag

_SUNNY, _SUNNY_FOR_S = 0.85, 900  # of a clear sky's light


def disproved(record: Record, flags: Integers) -> dict[str, Booleans]:
    """By the flag's name. What the audit itself finds is flagged anew, whatever is lifted here."""
    lifted = {}
    if "dni" in record.channels and (is_shaded := flags & Flag.SHADED != 0).any():
        lifted["shaded"] = is_shaded & shade.has_been_seen(record)
    for name in record.channels:
        if (is_suspect := flags & suspect_flag(name) != 0).any():
            lifted[str(suspect_flag(name).name).lower()] = is_suspect & _has_been_tested(
                record, name, is_suspect
            )
    return lifted


def _has_been_tested(record: Record, name: str, is_flagged: Booleans) -> Booleans:
    """While it was flagged on that day it read full sunshine, and so did another sensor."""
    sun, shown = record.sun, {}
    for key, channel in record.channels.items():
        clear = sun.clear[0] if key == "dni" else sun.clear_on(channel.plane)
        shown[key] = (channel.w_per_m2 > _SUNNY * clear) & (sun.up > 0.1)
    is_tested = is_flagged & shown[name] & (np.sum(list(shown.values()), axis=0) >= min(2, len(shown)))
    days = record.days - record.days[0]
    return np.asarray(np.bincount(days, is_tested)[days] * record.step_s >= _SUNNY_FOR_S)
