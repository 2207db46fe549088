"""Units of irradiance and irradiation, as headings spell them."""

import re
import unicodedata
from typing import NamedTuple

_AMOUNTS = {
    "w": 1,
    "kw": 1e3,
    "mw": 1e-3,
    "wh": 3600,
    "kwh": 3.6e6,
    "j": 1,
    "kj": 1e3,
    "mj": 1e6,
    "cal": 4.184,
}
_SPELT_OUT = {
    r"kilo-?": "k",
    r"mega": "m",
    r"(?:^|(?<=[(\[]))([km]) (?=[jw])": r"\1",
    r"watt[- ]?hours?|w[-. ]?hrs?\b|w[-·. ]h\b": "wh",
    r"watts?": "w",
    r"joules?": "j",
    r"(square|sq\.?) ?(met(er|re)s?|m)\b|met(er|re)s?": "m",
}
_AMOUNT = f"(?<![a-z])({'|'.join(sorted(_AMOUNTS, key=len)[::-1])})"
_PER_AREA = re.compile(rf"{_AMOUNT}(?:[\s/._*·\\(]|per)*(c?m)(?![a-z]{{2}})(?!-?[13-9])")
_ALONE = re.compile(rf"[(\[,_ ]\s*{_AMOUNT}\s*([)\]]|$)")
_FOREIGN = re.compile(
    r"(?<![a-z])([mµμu]v|volts?|ma|k?lux|k?lx|btu\w*|[µμu]mol\w*|counts|fc|percent|adc)(?![a-z])|[(\[]\s*[va%]\s*[)\]]"
    r"|[(\[][^()\[\]]*(/\s*(c?m|ft|s|h|hr|min|day)\b|/c?m\W*2|ft2|m-2)[^()\[\]]*[)\]]|(?<![a-z])[µμu]w"
)
_NO_UNIT = {"", "avg", "smp", "mean", "tot", "-", "irradiance"}


class Unit(NamedTuple):
    """What a value is multiplied by, for W/m², or for J/m² if it `is_energy`."""

    scale: float
    is_energy: bool
    name: str


WATTS = Unit(1.0, False, "W/m²")


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").strip().lower()


def unit_in(heading: str, below: str = "") -> Unit | str | None:
    """From a heading and the first cell below it: the unit, or the text of one that is no irradiance's."""
    for text in (plain(below), plain(heading)):
        for spelt, short in _SPELT_OUT.items():
            text = re.sub(spelt, short, text)
        if re.search(r"(?<![a-z])(langleys?|ly)(?![a-z])", text) and "min" not in text:
            return Unit(41840.0, True, "langleys")
        if found := _PER_AREA.search(text) or _ALONE.search(f" {text}"):
            amount, is_small = found[1], found[2] == "cm"
            is_energy, rest = not amount.endswith("w"), text[found.end() :]
            if is_energy and re.match(r"\W*2?\s*/\s*(min|s)\b", rest):
                return Unit(
                    _AMOUNTS[amount] * 1e4**is_small / (60 if "min" in rest else 1),
                    False,
                    text[found.start() :],
                )
            name = amount.replace("w", "W").replace("j", "J").replace("mJ", "MJ")
            return Unit(_AMOUNTS[amount] * 1e4**is_small, is_energy, f"{name}/{'c' * is_small}m²")
        if foreign := _FOREIGN.search(text):
            return foreign[0].strip("()[] ")
    return None if plain(below).strip("()[]") in _NO_UNIT or len(below) > 15 else plain(below)


def weather_in_si(name: str, text: str) -> tuple[float, float]:
    """The scale and the offset that give °C or m/s."""
    if name == "wind_speed":
        speeds = {r"km/?h|kph": 1 / 3.6, r"mph": 0.44704, r"knots|\bkn\b": 0.51444}
        return next((scale for unit, scale in speeds.items() if re.search(unit, text)), 1.0), 0.0
    if re.search(r"(°\s?f|\bdeg\s?f|fahrenheit|[(\[_]f)\b", text):
        return 1 / 1.8, -32 / 1.8
    return 1.0, -273.15 if re.search(r"[(\[]k[)\]]|kelvin", text) else 0.0
