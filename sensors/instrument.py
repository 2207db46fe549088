"""What the station needs to know of anything that it samples. The fields are the YAML keys."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeAlias

from msgspec import Meta, Struct, structs

from sensors.chips.tmp175 import COUNTS_PER_C
from sensors.probes import Probe, Signal, thermometer_probe
from sensors.settings import FixedPlane, OutputSettings, ThermometerSettings

Number: TypeAlias = Any  # a float or a numpy array: plain arithmetic serves both, and keeps numpy unloaded
Readings = Mapping[str, Number]  # by the name of the signal
STANDARD_C = 25.0


class Input(NamedTuple):
    signal: str
    lead_s: int = 0


class Curve(NamedTuple):
    """A shape for `calibrate` to fit: `formula(coefficients, *inputs)` gives W/m².

    The first input rises with the light. `start` names the coefficients and says where least squares begins.
    A network of sigmoid units has `hidden_units` in its place.
    """

    text: str
    inputs: tuple[Input, ...]
    formula: Callable[..., Number]
    start: Mapping[str, float] = {}
    hidden_units: int = 0


class Nameplate(Struct, frozen=True):
    make: Annotated[str, Meta(max_length=100)] = ""
    model: Annotated[str, Meta(max_length=100)] = ""
    serial: Annotated[str, Meta(max_length=100)] = ""


class Instrument(Struct, frozen=True, kw_only=True):
    def probes(self) -> Sequence[Probe]:
        """Raises ValueError, with the key first, for a setting that the chip does not have."""
        return ()

    def signals(self) -> tuple[Signal, ...]:
        return tuple(signal for probe in self.probes() for signal in probe.signals)

    def outputs(self) -> dict[str, OutputSettings]:
        return {key: v for key, v in structs.asdict(self).items() if isinstance(v, OutputSettings)}


class Sensor(Instrument, frozen=True, kw_only=True):
    """An instrument for irradiance. A kind overrides `light_probes` and `irradiance`, and maybe `curves`."""

    kind: str = "cell"
    plane: Literal["horizontal", "tracking"] | FixedPlane = "horizontal"
    thermometer: ThermometerSettings | None = None
    concentration: Annotated[float, Meta(ge=1, le=100)] = 1.0
    instrument: Nameplate | None = None

    measures_light: ClassVar[bool] = True
    under_glass: ClassVar[bool] = False
    trusted_w_per_m2: ClassVar[tuple[float, float]] = (-inf, inf)
    finest_step_s: ClassVar[int] = 60  # of a comparison with a reference

    def light_probes(self) -> Sequence[Probe]:
        return ()

    def irradiance(self, readings: Readings) -> Number:
        """In W/m², until it is calibrated. An unknown temperature arrives as STANDARD_C."""
        return float("nan")

    def curves(self) -> Mapping[str, Curve]:
        """With none, `calibrate` fits a scale on the signal `mv`, with terms for the sky and the heat."""
        return {}

    def probes(self) -> Sequence[Probe]:
        return (*self.light_probes(), *([thermometer_probe(self.thermometer)] if self.thermometer else []))

    def signals(self) -> tuple[Signal, ...]:
        unread = () if self.thermometer else (Signal("temp_c", 1 / COUNTS_PER_C),)
        return Instrument.signals(self) + unread

    def inputs(self) -> list[Input]:
        """Of all its curves, the one that follows the light first."""
        wanted = [item for curve in self.curves().values() for item in curve.inputs]
        return list(dict.fromkeys(wanted or [Input("mv"), Input("temp_c")]))

    def reach_s(self) -> int:
        return max(abs(item.lead_s) for item in self.inputs())


class Gauge(Sensor, frozen=True, kw_only=True):
    """What is logged beside the light, and is never calibrated or audited."""

    measures_light = False

    def signals(self) -> tuple[Signal, ...]:
        return Instrument.signals(self)


HalfAngle = Annotated[float, Meta(ge=1, le=6)]
SlopeAngle = Annotated[float, Meta(ge=0, le=6)]
TimeConstant = Annotated[float, Meta(ge=0, le=30)]


class Radiometer(Sensor, frozen=True, kw_only=True):
    """A sensor that is linear in the light, and so can be the beam. Scans measure these three again."""

    half_angle_deg: HalfAngle = 2.43
    slope_angle_deg: SlopeAngle | None = None  # with none, the detector is small and the view's edge sharp
    time_constant_s: TimeConstant = 0.0
