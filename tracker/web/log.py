"""What happened in a period: the audit's findings, and the log. Its size is bounded, whatever the store
holds.
"""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import Any

from tracker.irradiance import logbook
from tracker.irradiance.judgements import standing_findings
from tracker.store.findings import Finding, Span, read_findings, within
from tracker.store.owner_flags import read_owner_spans
from tracker.store.periods import periods_of
from tracker.store.sample_reader import StoreReader
from tracker.web.charts import Band
from tracker.web.words import lasting, when

_OF_EACH_FAULT, _MOST_FAULTS, _MOST_OUTAGES = 6, 200, 100
Row = tuple[float, str, str]


def findings_in(store: StoreReader, span_s: Span) -> list[Finding]:
    """One that is open reaches to the end of the period."""
    return [found for found in standing_findings(store.data_dir) if within(_spans_s(found), *span_s)]


def bands_of(findings: Sequence[Finding], column: str | None = None) -> list[Band]:
    """Each with the first sentence of its message."""
    own = (found for found in findings if column is None or column in found.quantities)
    return [Band(_spans_s(found), re.split(r"(?<=\.) ", found.message)[0]) for found in own]


def describe_log(
    store: StoreReader, zone: tzinfo, span_s: Span, findings: list[Finding], off_s: Sequence[Span]
) -> dict[str, Any]:
    """Newest first. What people wrote is never left out. `off_s` are the spans with no samples."""
    from_s, to_s = span_s[0] - 60, span_s[1] + 60
    rows, left_out = _latest_of_each(store.each_event(from_s, to_s))
    rows += [
        (e.note.time_s, "cleaning" if e.note.is_cleaning else "owner", str(e))
        for e in logbook.entries(store.data_dir, from_s, to_s)
    ]
    rows += [
        (at_s, "change", text) for at_s, text in periods_of(store).changes_in_words() if from_s <= at_s < to_s
    ]
    rows += [
        (
            span.from_s,
            "owner",
            f"{span.quantity} is {span.described()['verdict']} until {when(span.to_s, zone)}: {span.why}",
        )
        for span in read_owner_spans(store.data_dir)
        if span.from_s < to_s and span.to_s > from_s
    ]
    longest_s = sorted(off_s, key=lambda span: span[0] - span[1])[:_MOST_OUTAGES]
    rows += [
        (a, "off", f"The station was off for {lasting(b - a)}: no power, or no service.")
        for a, b in longest_s
    ]
    judged_s = read_findings(store.data_dir).judged_until_s
    return {
        "rows": [(when(row[0], zone), *row[1:]) for row in sorted(rows, key=lambda row: row[0])[::-1]],
        "left_out": left_out + len(off_s) - len(longest_s),
        "findings": [
            (
                when(found.spans_s[0][0], zone),
                None if found.is_open else when(found.spans_s[-1][1], zone),
                found,
            )
            for found in sorted(
                findings, key=lambda found: (found.is_open, found.spans_s[-1][1]), reverse=True
            )
        ],
        "judged_until": judged_s and when(judged_s, zone),
    }


def _spans_s(finding: Finding) -> list[Span]:
    *earlier, (from_s, to_s) = finding.spans_s
    return [*earlier, (from_s, 1e12 if finding.is_open else to_s)]


def _latest_of_each(events: Iterable[tuple[float, str, str, str | None]]) -> tuple[list[Row], int]:
    """So that a fault which comes and goes cannot push another off the page. Also how many are left out."""
    latest: dict[str, deque[Row]] = {}
    counts, stems, total = Counter[str](), dict[str, str](), 0
    for time_s, kind, message, key in events:
        if not (fault := key or stems.get(message)):
            stems = {} if len(stems) > 5 * _MOST_FAULTS else stems
            fault = stems[message] = re.sub(r"[-+]?\d+(\.\d+)?", "#", message)
        if fault not in latest:
            if len(latest) >= _MOST_FAULTS:
                del latest[oldest := min(latest, key=lambda name: latest[name][-1][0])], counts[oldest]
            latest[fault] = deque(maxlen=_OF_EACH_FAULT)
        latest[fault].append((time_s, kind, message))
        counts[fault] += 1
        total += 1
    for fault, rows in latest.items():
        if (more := counts[fault] - len(rows)) > 0:
            rows[0] = (*rows[0][:2], f"{rows[0][2]} ({more:,} earlier lines like this are left out.)")
    kept = [row for rows in latest.values() for row in rows]
    return kept, total - len(kept)
