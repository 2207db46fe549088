"""A year's beam after a two-week calibration, under Colorado's air: python -m benchmarks.seasons"""

import logging
import tempfile
from pathlib import Path

from tests.mishaps import Watched
from tests.support import SHARED_DATA, site, suntrack


def main():
    logging.disable()
    with tempfile.TemporaryDirectory() as name:
        directory, sky = Path(name), {"file": str(SHARED_DATA / "nsrdb_2023_atmosphere.csv")}
        run = Watched(
            directory, "2027-04-01T07:14Z", sky=sky, site={**site(40.53, -108.54), "elevation_m": 2168}
        )
        trace = run.run_for(379 * 86400).trace()
        truth = trace.dni.resample("min").first()
        judged = truth[(trace.sun_elevation_deg.resample("min").first() > 10)]["2027-04-15":]

        def rmse_percent():
            return (
                100 * ((run.export().dni.reindex(judged.index) - judged) ** 2).mean() ** 0.5 / judged.mean()
            )

        print(f"Out of the box, with the right scale: {rmse_percent():.2f} % RMSE")
        truth[:"2027-04-14"].to_csv(directory / "reference.csv", index_label="time")
        files = ("--reference", directory / "reference.csv", "--certificate", directory / "certificate.html")
        suntrack(
            "calibrate", "beam", *files, "--label", "middle", "--apply", "--config", directory / "config.yaml"
        )
        print(f"After two weeks' calibration: {rmse_percent():.2f} % RMSE. Alerts: {run.events('alert')}")


if __name__ == "__main__":
    main()
