"""The live page's history. One is worked out at a time, off the request's thread, while the page counts."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from threading import Lock
from time import monotonic

from tracker.config.settings import Config
from tracker.errors import InputError
from tracker.irradiance.judgements import damage_in
from tracker.irradiance.totals import midnight_s, zone_of_days
from tracker.sky.times import FIRST_YEAR, LAST_YEAR
from tracker.store.findings import within
from tracker.store.periods import periods_of
from tracker.store.sample_reader import StoreReader, open_store
from tracker.web.history import YEAR_S, History
from tracker.web.pages import render_page
from tracker.web.words import when

_WAITS_S, _FRESH_FOR_S = 3, 5


Months = tuple[date, date] | None  # from the first, up to the second; or the last twelve


class HistoryPage:
    """`now_s` gives the station's present."""

    def __init__(self, config: Config, now_s: Callable[[], float]) -> None:
        self._config, self._zone, self._now_s = (
            config,
            zone_of_days(config.site.place, config.site.zone),
            now_s,
        )
        self._worker, self._lock = ThreadPoolExecutor(1), Lock()
        self._job: tuple[Months, Future[str]] | None = None
        self._progress, self._done_s = (0, 1), 0.0

    def render(self, year_text: str | None, month_text: str | None) -> str:
        months = _months(year_text, month_text)
        with self._lock:
            job = self._job
            if job is None or (
                job[1].done() and (job[0] != months or monotonic() > self._done_s + _FRESH_FOR_S)
            ):
                self._job = job = (months, self._worker.submit(self._work, months))
        if wait([job[1]], _WAITS_S).done and job[0] == months:
            return job[1].result()
        return self._page(progress=self._progress)

    def _work(self, months: Months) -> str:
        try:
            with (
                suppress(InputError),
                open_store(Path(self._config.data_dir)) as store,
            ):  # it may have no samples yet
                if stored_s := store.span_s(is_wary=True):
                    return self._described(store, stored_s, months)
            return self._page()
        finally:
            self._done_s = monotonic()

    def _described(self, store: StoreReader, stored_s: tuple[int, int], months: Months) -> str:
        now_s = max(self._now_s(), stored_s[1] + 1)
        from_s, to_s = (midnight_s(day, self._zone) for day in months) if months else (now_s - YEAR_S, now_s)
        sections = []
        for stay in reversed(periods_of(store).stays()):
            for span_s in within([(max(from_s, stored_s[0]), min(to_s, now_s))], stay.from_s, stay.to_s):
                history = History(store, stay, self._config.site.zone, span_s, self._counted)
                sections.append((history.described(), history.log(span_s)))
        first, last = (datetime.fromtimestamp(time_s, self._zone).year for time_s in (stored_s[0], now_s))
        is_silent = now_s - stored_s[1] > 3600
        warnings = [f"There has been no sample since {when(stored_s[1], self._zone)}."] * is_silent
        warnings += [*store.losses, *(damage.message for damage in damage_in(store.data_dir))]
        return self._page(sections=sections, warnings=warnings, years=range(first, last + 1))

    def _counted(self, days: range) -> Iterator[int]:
        for done, day in enumerate(days):
            self._progress = (done + 1, len(days))
            yield day

    def _page(self, **values: object) -> str:
        defaults = {
            "title": self._config.station,
            "years": (),
            "progress": None,
            "sections": (),
            "warnings": (),
        }
        return render_page("history_page.html", **(defaults | values))


def _months(year_text: str | None, month_text: str | None) -> Months:
    if not (text := month_text or year_text):
        return None
    with suppress(ValueError):
        first = date.fromisoformat(f"{text}-01" if month_text else f"{text}-01-01")
        if FIRST_YEAR <= first.year <= LAST_YEAR:
            return first, (first + timedelta(31 if month_text else 366)).replace(day=1)
    raise InputError("month must be like 2027-06" if month_text else "year must be like 2027")
