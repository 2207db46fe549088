"""The live page's history. One is worked out at a time, off the request's thread, while the page counts."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from threading import Lock
from time import monotonic

from tracker.config.settings import Config
from tracker.errors import InputError
from tracker.irradiance.minutes import minute_means
from tracker.irradiance.totals import midnight_s, zone_of_days
from tracker.sky.times import FIRST_YEAR, LAST_YEAR
from tracker.store.sample_reader import ALL_TIME, open_store
from tracker.web.history import YEAR_S, describe_history, describe_log
from tracker.web.pages import render_page

_WAITS_S, _FRESH_FOR_S = 3, 5


class HistoryPage:
    def __init__(self, config: Config) -> None:
        self._config, self._zone = config, zone_of_days(config.site.place, config.site.zone)
        self._worker, self._lock = ThreadPoolExecutor(1), Lock()
        self._job: tuple[int | None, Future[str]] | None = None
        self._progress, self._done_s = (0, 1), 0.0

    def render(self, year_text: str | None) -> str:
        year = _year(year_text)
        with self._lock:
            job = self._job
            if job is None or (
                job[1].done() and (job[0] != year or monotonic() > self._done_s + _FRESH_FOR_S)
            ):
                self._job = job = (year, self._worker.submit(self._work, year))
        if wait([job[1]], _WAITS_S).done and job[0] == year:
            return job[1].result()
        return self._page(progress=self._progress)

    def _work(self, year: int | None) -> str:
        try:
            with (
                suppress(InputError),
                open_store(Path(self._config.data_dir)) as store,
            ):  # there may be no samples yet
                if span_s := store.span_s():
                    first, last = (datetime.fromtimestamp(time_s, self._zone).year for time_s in span_s)
                    from_s, to_s = span_s[1] - YEAR_S, ALL_TIME[1]
                    if year:
                        from_s, to_s = (midnight_s(date(n, 1, 1), self._zone) for n in (year, year + 1))
                    zone, minutes = self._config.site.zone, minute_means(store, from_s, to_s, self._counted)
                    return self._page(
                        history=describe_history(store, zone, minutes),
                        log=describe_log(store, zone, from_s, to_s),
                        losses=store.losses,
                        years=range(first, last + 1),
                    )
            return self._page()
        finally:
            self._done_s = monotonic()

    def _counted(self, days: range) -> Iterator[int]:
        for done, day in enumerate(days):
            self._progress = (done + 1, len(days))
            yield day

    def _page(self, **values: object) -> str:
        defaults = {"title": self._config.station, "years": (), "progress": None, "history": None}
        return render_page("history_page.html", **(defaults | values))


def _year(text: str | None) -> int | None:
    if text and not (len(text) == 4 and text.isdecimal() and FIRST_YEAR <= int(text) <= LAST_YEAR):
        raise InputError("year must be like 2027")
    return int(text) if text else None
