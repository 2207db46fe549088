"""Checks that no pin, address or input is used twice, and that all the chips can be read in a second."""

from collections.abc import Iterator

from sensors.instrument import Instrument
from sensors.probes import Socket
from tracker.config.settings import AXIS_NAMES, Config
from tracker.errors import InputError

_SAMPLING_BUDGET_S = 0.95
_CLOCK_ADDRESSES = {"ds3231": 0x68, "ds1307": 0x68, "pcf8523": 0x68, "pcf8563": 0x51}


def check_wiring(config: Config) -> None:
    sockets, total_s = [], 0.0
    if (chip := config.clock.chip) in _CLOCK_ADDRESSES:
        sockets.append(Socket("clock.chip", chip, 1, _CLOCK_ADDRESSES[chip]))
    for key, instrument in _by_key(config).items():
        try:
            probes = instrument.probes()
        except ValueError as error:
            raise InputError(f"{key}.{error}") from None
        sockets += [probe.socket._replace(key=f"{key}.{probe.socket.key}") for probe in probes]
        total_s += sum(probe.takes_s for probe in probes)
    _check_sockets(sockets)
    for socket in sockets:
        if socket.port and config.mount and socket.port == config.mount.port:
            raise InputError(f"{socket.key.removesuffix('unit')}port: the mount has {socket.port}")
    if total_s > _SAMPLING_BUDGET_S:
        raise InputError(
            f"sensors: reading them all takes {total_s:.2f} s of each second; use fewer `bits`, or an ads1015"
        )
    owners = dict.fromkeys((2, 3), "the I2C bus") if any(socket.bus == 1 for socket in sockets) else {}
    for pin, claimant in pin_claims(config):
        if pin in owners:
            raise InputError(f"{claimant}: GPIO {pin} is used twice; {owners[pin]} has it too")
        owners[pin] = claimant


def _by_key(config: Config) -> dict[str, Instrument]:
    instruments: dict[str, Instrument] = {
        f"sensors.{name}": s for name, s in (config.sensors | config.gauges).items()
    }
    return instruments | ({"cooling": config.cooling} if config.cooling else {})


def pin_claims(config: Config) -> Iterator[tuple[int, str]]:
    """Each pin in use, and the key that names it."""
    for name, axis in zip(AXIS_NAMES, config.axes, strict=False):
        yield from ((pin, f"mount.{name}_axis.pins") for pin in axis.pins)
        for switch_name in ("home_switch", "min_switch", "max_switch"):
            if switch := getattr(axis, switch_name):
                yield switch.pin, f"mount.{name}_axis.{switch_name}.pin"
    for key, instrument in _by_key(config).items():
        yield from ((output.pin, f"{key}.{name}.pin") for name, output in instrument.outputs().items())


def _check_sockets(sockets: list[Socket]) -> None:
    for index, socket in enumerate(sockets):
        for other in sockets[:index]:
            if (other.bus, other.port, other.address) != (socket.bus, socket.port, socket.address):
                continue
            if socket.port:
                raise InputError(
                    f"{socket.key}: {socket.address} is used twice on {socket.port}; {other.key} has it too"
                )
            if other.chip != socket.chip or socket.input is None:
                raise InputError(
                    f"{socket.key}.address: {socket.address:#x} is used twice; {other.key} has it too"
                )
            if other.input == socket.input:
                raise InputError(
                    f"{socket.key}.input: input {socket.input} is used twice; {other.key} has it too"
                )
