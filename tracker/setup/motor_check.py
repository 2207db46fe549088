"""What a person saw an axis do, and what that says to change."""

from tracker.config.settings import AxisSettings
from tracker.setup.finding import Finding

_READABLE_DEG, _READABLE_SHARE = 0.25, 0.02


def judge_turn(
    name: str, axis: AxisSettings, expected: str, by_deg: float, way: str | None, seen_deg: float | None
) -> Finding:
    """`way` and `seen_deg` are None where the question went unanswered."""
    key, topic, fixes = f"mount.{name}_axis", f"{name} axis", []
    if way == "nowhere":
        return Finding(
            "problem",
            topic,
            f"It did not turn. Check the clutch, the driver's power and the order of {key}.pins, "
            "and try a lower top speed.",
        )
    if way not in (None, expected):
        fixes.append(f"It turns the wrong way: set {key}.reversed to {str(not axis.reversed).lower()}.")
    if seen_deg and abs(seen_deg - by_deg) > max(min(_READABLE_DEG, by_deg / 4), _READABLE_SHARE * by_deg):
        ratio = axis.steps_per_degree * by_deg / seen_deg
        fixes.append(
            f"It turned {seen_deg:g}°, not {by_deg:g}°: unless it stalled, "
            f"{key}.steps_per_degree is about {ratio:.0f}."
        )
    if fixes:
        return Finding("problem", topic, " ".join(fixes))
    if seen_deg is None:
        unconfirmed = "The angle was" if way else "Its direction and angle were"
        return Finding(
            "warning", topic, f"It was driven {by_deg:g}° {expected} and back. {unconfirmed} not confirmed."
        )
    return Finding("ok", topic, f"It turned {seen_deg:g}° {expected}, as it should.")
