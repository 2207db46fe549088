"""The bytes are the data sheets', typed here, so a mistake shared with the simulated chips would show."""

import ctypes

import pytest

from sensors.chips import make_adc
from sensors.chips.ina219 import Ina219
from sensors.chips.lm35 import Lm35
from sensors.chips.tmp175 import Tmp175
from sensors.settings import AdcSettings, Lm35AdcSettings, MeterSettings, ThermometerSettings


class ScriptedBus:
    def __init__(self, *replies):
        self.replies, self.written = list(replies), []

    def write_i2c_block_data(self, address, register, data):
        self.written.append([address, register, *data])

    def write_byte(self, address, value):
        self.written.append([address, value])

    def read_i2c_block_data(self, address, register, length):
        expected_register, data = self.replies.pop(0)
        assert (register, length) == (expected_register, len(data))
        return data

    def i2c_rdwr(self, message):
        data = bytes(self.replies.pop(0))
        assert message.len == len(data)
        ctypes.memmove(message.buf, data, len(data))


def no_sleep(duration_s):
    pass


@pytest.mark.parametrize(
    ("settings", "command", "result", "millivolts"),
    [
        (AdcSettings("ads1115", input="0", range_v=4.096), [0xC3, 0x23], [0x7F, 0xFF], 4095.875),
        (AdcSettings("ads1115", input="0-1"), [0x8B, 0x23], [0xFF, 0xFF], -0.0078125),
        (AdcSettings("ads1015", input="0-1"), [0x8B, 0x03], [0x80, 0x00], -256),
        (AdcSettings("ads1015", input="3", range_v=2.048), [0xF5, 0x03], [0x00, 0x10], 1),
    ],
)
def test_ads1x15_waits_for_its_result(settings, command, result, millivolts):
    bus, adc = (
        ScriptedBus((1, [command[0] & 0x7F, command[1]]), (1, command), (0, result)),
        make_adc(settings),
    )
    assert adc.read_count(bus, no_sleep) * adc.mv_per_count == pytest.approx(millivolts)
    assert bus.written == [[0x48, 1, *command]]


def test_an_ads1115_that_was_reset_gives_no_reading():
    with pytest.raises(OSError, match="reset"):
        make_adc(AdcSettings("ads1115")).read_count(ScriptedBus((1, [0x85, 0x83])), no_sleep)


@pytest.mark.parametrize(
    ("settings", "command", "data", "millivolts"),
    [
        (AdcSettings("mcp3424", bits=18, range_v=2.048), 0x8C, [0xFF, 0xFF, 0xFF], -0.015625),
        (AdcSettings("mcp3424", input="3"), 0xEB, [0x40, 0x00], 128),
        (AdcSettings("mcp3424", bits=12, range_v=2.048), 0x80, [0xF8, 0x00], -2048),
    ],
)
def test_mcp3424_waits_for_its_result(settings, command, data, millivolts):
    bus, adc = ScriptedBus([0] * len(data) + [command], [*data, command & 0x7F]), make_adc(settings)
    assert adc.read_count(bus, no_sleep) * adc.mv_per_count == pytest.approx(millivolts)
    assert bus.written == [[0x68, command]]


def test_tmp175_is_set_to_12_bits_and_its_power_on_zero_is_no_reading():
    chip = Tmp175(ThermometerSettings("tmp175"))
    reset, running = [(0, [0, 0]), (1, [0])], [(0, [0xFF, 0xC0]), (1, [0x60])]
    bus = ScriptedBus(*reset, *running, *reset)
    assert [chip.read_count(bus, no_sleep) for _ in range(3)] == [None, -0.25 * 256, None]
    assert bus.written == [[0x48, 1, 0x60]] * 2


def test_a_true_zero_is_kept_and_an_lm75_is_not_written_to():
    chip, bus = Tmp175(ThermometerSettings("lm75")), ScriptedBus(*[(0, [0, 0]), (1, [0])] * 2)
    assert [chip.read_count(bus, no_sleep) for _ in range(2)] == [None, 0]
    assert not bus.written


def test_ina219_gives_the_data_sheets_example_from_its_shunt_register():
    """11.98 V at IN−, and −20 mV across 2 mΩ."""
    chip, command = Ina219(MeterSettings(shunt_ohm=0.002)), [0x3E, 0x63]
    bus = ScriptedBus((2, [0, 0]), (2, [0x5D, 0x9A]), (1, [0xF8, 0x30]), (0, command))
    voltage, current = chip.read_counts(bus, no_sleep)
    assert (voltage * chip.mv_per_count, current * chip.ma_per_count) == pytest.approx((11980, -10000))
    assert bus.written == [[0x40, 0, *command]]
    with pytest.raises(OSError, match="reset"):
        chip.read_counts(ScriptedBus((2, [0x5D, 0x9A]), (1, [0, 0]), (0, [0x39, 0x9F])), no_sleep)


@pytest.mark.parametrize(
    ("result", "lowest_c", "celsius"),
    [([0x1F, 0x40], 2, 25), ([0x00, 0x05], 2, None), ([0xF3, 0x80], -55, -10), ([0x7F, 0xFF], 2, None)],
)
def test_lm35_has_10_mv_a_degree_and_no_reading_outside_its_range(result, lowest_c, celsius):
    chip = Lm35(Lm35AdcSettings("ads1115"), lowest_c)
    count = chip.read_count(ScriptedBus((1, [0xC7, 0x23]), (0, result)), no_sleep)
    assert (count and count * chip.celsius_per_count) == pytest.approx(celsius)
