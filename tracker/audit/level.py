"""A cell that does not face the way that it should: it leans, or its plane is mistyped."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import acos, atan2, degrees
from typing import Any

import numpy as np

from tracker.audit.hypothesis import Diagnosis, Hypothesis
from tracker.audit.record import sensors_in_words, sentence
from tracker.audit.scene import Scene
from tracker.audit.sunlight import UP, Vector
from tracker.store.findings import Effect
from tracker.store.samples import channel_of

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_USUAL_LEAN, _STEEPEST_LEAN = 0.1, 0.5  # sines; the second for a cell that should be level


def hypotheses(scene: Scene, suspects: tuple[str, ...]) -> Iterator[Hypothesis]:
    """The two sizes are how far east and north the cell's normal points."""
    for name in scene.cells:
        if name in suspects and (normal := scene.planes[name].normal) is not None:
            hypothesis = any_plane(name, normal, _STEEPEST_LEAN if normal == UP else 1.0)
            yield hypothesis._replace(lasts_days=3, prior=partial(_reluctance, normal))


def any_plane(name: str, normal: Vector, reach: float) -> Hypothesis:
    ranges = ((-reach, reach), (-reach, reach))
    return Hypothesis(
        (name,), partial(_turned, name), partial(_diagnose, name, normal), ranges, 11, handicap=0.2
    )


def normal_of(east: Any, north: Any) -> Vector:
    size = np.maximum(np.hypot(east, north), 1)
    return east / size, north / size, np.sqrt(np.maximum(1 - east**2 - north**2, 0))


def apart_deg(one: Vector, other: Vector) -> float:
    return degrees(acos(min(float(np.dot(one, other)), 1)))


def _reluctance(expected: Vector, east: Any, north: Any) -> Any:
    """A lean that the sun's path hardly shows must not soak up a small error of scale."""
    return 0.5 * np.log1p(((east - expected[0]) ** 2 + (north - expected[1]) ** 2) / _USUAL_LEAN**2)


def _turned(name: str, scene: Scene, east: Any, north: Any) -> Scene:
    return replace(
        scene, planes=scene.planes | {name: scene.planes[name]._replace(normal=normal_of(east, north))}
    )


def _plane_in_words(normal: Vector) -> str:
    return f"tilt {apart_deg(normal, UP):.0f}° and azimuth {round(degrees(atan2(*normal[:2]))) % 360}°"


def _diagnose(name: str, expected: Vector, east: float, north: float) -> Diagnosis:
    found, sensor = normal_of(east, north), sentence(sensors_in_words([name]))
    toward = _POINTS[round(degrees(atan2(found[0] - expected[0], found[1] - expected[1])) / 45) % 8]
    leans = f"{sensor} leans about {apart_deg(found, expected):.0f}° toward the {toward}"
    if expected == UP:
        return Diagnosis("level", f"{leans}. Level it.", Effect.SUSPECT)
    return Diagnosis(
        "level",
        f"{leans} of its plane: it reads as if at {_plane_in_words(found)}, not {_plane_in_words(expected)}. "
        f"Correct sensors.{channel_of(name)}.plane, or its mounting.",
        Effect.SUSPECT,
    )
