"""Prints what `calibrate` found, for a person to read."""

from typing import Any

import click

from tracker.cli.common import print_rows


def print_summary(summary: dict[str, Any]) -> None:
    applied = {"applied to": summary["applied_to"] or "nothing yet; add --apply to keep it"}
    if not (judged := summary.get("held_out")):
        rows = {"scale": f"{summary['w_per_m2_per_mv']:.5g} W/m² per mV"}
        if "half_days" in summary:
            rows["uncertainty"] = (
                "± {uncertainty_percent:.1f} % (95 %), from {half_days} clear half-days".format(**summary)
            )
            rows["certificate"] = summary["certificate"]
        print_rows(rows | applied)
        for line in summary["notes"]:
            click.echo(line)
        return
    if "terms" in summary:
        rows = {
            "scale": f"{summary['w_per_m2_per_mv']:.5g} W/m² per mV",
            "dark offset": f"{summary['dark_mv']:.4f} mV",
            "terms": ", ".join(term["name"] for term in summary["terms"])
            or "none: the scale alone does as well",
        }
    else:
        rows = {
            m["name"]: "RMSE {rmse_w_per_m2:.1f} W/m², R² {r2:.4f}".format(**m) for m in summary["models"]
        }
        rows["chosen"] = "{model}: {formula}".format(**summary)
    rows |= {
        "held out": "{days} days: RMSE {rmse_percent:.2f} %, bias {bias_w_per_m2:+.1f} W/m²".format(**judged),
        "daily totals": "{daily_error_mean_percent:.2f} % off on average, "
        "{daily_error_worst_percent:.2f} % at worst".format(**judged),
        "uncertainty": "± {daily_uncertainty_percent:.1f} % of a day's total (95 %)".format(**judged),
        "certificate": summary["certificate"],
        **applied,
        **(
            {}
            if summary["reconciled"]
            else {"warning": "the two instruments disagree, so these figures do not hold"}
        ),
    }
    print_rows(rows)
    for line in (*summary["notes"], f"Assumed about the reference: {'; '.join(summary['assumptions'])}."):
        click.echo(line)
