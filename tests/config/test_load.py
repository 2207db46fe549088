import pytest

from tests.support import SAMPLE, on_fake_pi
from tracker.config.load import load_config
from tracker.errors import InputError
from tracker.packaged import sample_config_path

TEXT = SAMPLE.read_text()


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "c.yaml")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0x48", '"0x48"'),
        ("0x48", "72"),
        ("ads1115", "ADS1115"),
        ("[17,", "[GPIO17,"),
        ("\n", "\r\n"),
        ("  ", "\t"),
        ("-110.95534", "110.95534 W"),
        ("32.22969", "32,22969"),
        ("h-bridge", "H_Bridge"),
        ("beam:", "Beam:"),
        ("America/Phoenix", "america/phoenix"),
    ],
)
def test_spellings_give_the_clean_result(tmp_path, old, new):
    assert load(tmp_path, TEXT.replace(old, new)) == load_config(SAMPLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_give_the_clean_result(tmp_path, encoding):
    assert load(tmp_path, TEXT, encoding) == load_config(SAMPLE)


def test_degrees_minutes_and_seconds(tmp_path):
    assert load(tmp_path, TEXT.replace("32.22969", "32°13'47\"S")).site.latitude == pytest.approx(-32.229722)


def test_yaml_does_not_reinterpret_text(tmp_path):
    assert load(tmp_path, TEXT.replace("tucson-roof", "20:00")).station == "20:00"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("latitude:", "lattitude:", "site.lattitude: unknown key; did you mean latitude"),
        ("32.22969", "132", "site.latitude: .*out of range"),
        ("32.22969", "32 W", "site.latitude: .*swapped"),
        ("-110.95534", "-110 W", "site.longitude: .*minus sign"),
        ("  elevation_m: 786", "  elevation_m: 786\n  elevation_m: 1", "site.elevation_m: repeated"),
        ("[23, 24", "[17, 24", "declination_axis.pins: GPIO 17 is used twice"),
        ("[23, 24", "[2, 24", "GPIO 2 is used twice; the I2C bus"),
        ("[23, 24,", "[23,", "needs four"),
        ("0x37", "0x48", "beam.thermometer.address: 0x48 is used twice"),
        ("input: 1", "input: 0", "global.adc.input: .*used twice"),
        ("2133.333", "2133,333", None),
        ("2133.333", "2,133", "steps_per_degree: .*ambiguous"),
        ("2133.333", ".nan", "steps_per_degree: .*not a number"),
        ("home_deg: 0", "home_deg: 20:00", "home_deg: .*not a number"),
        ("home_deg: 0", "home_deg: 120", "home_deg: .*outside"),
        ("[-115, 115]", "[115, -115]", "limits_deg"),
        ("station: tucson-roof", "", "station: missing"),
        ("Phoenix", "Pheonix", "did you mean America/Phoenix"),
    ],
)
def test_mistakes_name_the_key_and_the_cause(tmp_path, old, new, message):
    if message is None:
        assert load(tmp_path, TEXT.replace(old, new)) == load_config(SAMPLE)
        return
    with pytest.raises(InputError, match=message):
        load(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        ("solarmeter", "kind: solarmeter", "kind: solameter", "global.kind: .*did you mean solarmeter"),
        ("solarmeter", "pin: 26", "pin: GPIO3", "mosfet.pin: GPIO 3 is used twice"),
        ("solarmeter", "0x40", "0x20", "meter.address: an ina219 answers at"),
        ("solarmeter", "  global: ", "  beam: ", "sensors.beam: the tube needs"),
        ("peltier", "input: 2", "input: 0-1", "thermometer.adc.input: .*used twice"),
        ("peltier", "chip: lm35", "chip: lm75", "thermometer.adc: an lm35 needs one"),
        ("harvester", "voc_v: 2.7", "", "voc_v: missing"),
        ("cooling", "irradiance: poa", "irradiance: roof", "cooling.irradiance: .*choose from poa"),
        ("cooling", "off_below_c: 32", "off_below_c: 40", "off_below_c: must be below"),
        ("cooling", "input: 3", "input: 2", r"uncooled\[1\].adc.input: .*used twice"),
        ("cooling", "vmp_v: 18.4", "vmp_v: 28.4", "vmp_v must be below"),
    ],
)
def test_mistakes_in_the_other_instruments(tmp_path, sample, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, sample_config_path(sample).read_text().replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "#" * 1_000_001,
        "a: " + "[" * 100_000,
        "a: &a [*a]",
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
    ],
    ids=["size", "nesting", "loop", "aliases"],
)
def test_blow_ups_are_refused(tmp_path, text):
    with pytest.raises(InputError, match="limit"):
        load(tmp_path, text)


def test_a_bad_configuration_exits_2_before_any_pin_moves(tmp_path):
    (tmp_path / "c.yaml").write_text(TEXT.replace("auto:", "atuo:"))
    assert "alignment.atuo" in on_fake_pi(tmp_path / "c.yaml", "run", status=2).stderr
    assert (tmp_path / "pins.log").read_text() == "0 0 -1\n"
