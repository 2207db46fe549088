"""One file a kind of sensor. The file's name is the `kind`, and its KIND is a subclass of Sensor."""

import importlib
import pkgutil
from typing import Any

import msgspec

from sensors.instrument import Sensor

DEFAULT_KIND = "cell"


def kind_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def kind_class(name: str) -> type[Sensor]:
    if name not in kind_names():
        raise ValueError(f"this release has no sensor of the kind {name!r}")
    kind: type[Sensor] = importlib.import_module(f"{__name__}.{name}").KIND
    return kind


def stored_sensor(settings: dict[str, Any]) -> Sensor:
    """Raises ValueError. `settings` are as msgspec.to_builtins gave them."""
    name = settings.get("kind") or DEFAULT_KIND
    return msgspec.convert(settings | {"kind": name}, kind_class(name))
