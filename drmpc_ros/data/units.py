"""Units in the headings of columns, such as `x (mm)`, `yaw_deg` or `speed [km/h]`."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """A value v in this unit is `factor` v + `zero` in the SI unit of its `quantity`."""

    quantity: str
    factor: float
    zero: float = 0.0


KELVIN = Unit("temperature", 1.0)
_SIZES = {
    "length": {
        "m meter meters metre metres": 1.0,
        "mm millimeters millimetres": 1e-3,
        "cm centimeters centimetres": 1e-2,
        "dm": 0.1,
        "km": 1e3,
        "um μm": 1e-6,
        "in inch inches": 0.0254,
        "ft feet": 0.3048,
        "mi": 1609.344,
        "nmi": 1852.0,
    },
    "angle": {
        "rad radian radians": 1.0,
        "mrad": 1e-3,
        "° deg degree degrees": math.pi / 180,
        "rev turns": math.tau,
    },
    "power": {"w": 1.0, "kw": 1e3, "gw": 1e9},
    "energy": {"j": 1.0, "kj": 1e3, "gj": 1e9, "wh": 3600.0, "kwh": 3.6e6, "gwh": 3.6e12},
    "euros": {"eur €": 1.0, "ct": 0.01},
    "force": {"n": 1.0},
    "mass": {"kg": 1.0, "g": 1e-3},
    "pressure": {"pa": 1.0, "hpa mbar": 100.0, "kpa": 1e3, "bar": 1e5, "psi": 6894.757},
    "volume": {"m3": 1.0, "l": 1e-3, "ml": 1e-6},
    "area": {"m2": 1.0},
    "time": {"s sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
    "time2": {"s2": 1.0},
}
_UNITS = {
    word: Unit(quantity, factor)
    for quantity, sizes in _SIZES.items()
    for words, factor in sizes.items()
    for word in words.split()
} | {
    **dict.fromkeys(("k", "kelvin"), KELVIN),
    **dict.fromkeys(("c", "℃", "celsius"), Unit("temperature", 1.0, 273.15)),
    **dict.fromkeys(("f", "℉", "fahrenheit"), Unit("temperature", 5 / 9, 459.67 * 5 / 9)),
}
# Only the case tells mega from milli, and kilonewtons from knots.
_CASED = {
    "MW": Unit("power", 1e6),
    "mW": Unit("power", 1e-3),
    "MJ": Unit("energy", 1e6),
    "MWh": Unit("energy", 3.6e9),
    "MPa": Unit("pressure", 1e6),
    "kN": Unit("force", 1e3),
}
_RATIOS = {
    **{"mps": "m/s", "mps2": "m/s2", "radps": "rad/s", "dps": "deg/s", "degps": "deg/s"},
    **{"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mph": "mi/h", "rpm": "rev/min"},
    **{"mp/h": "mi/h", "kn": "nmi/h", "kt": "nmi/h", "knots": "nmi/h"},
}
_DEGREES_OF = re.compile(r"(?i)^(?:[°º]|deg(?:rees?)?)[\s_]*(?=[cfk])")
_NEGATIVE_POWER = re.compile(r"[\s.·](\w+?)(?:\^|\*\*)?-(?:1|([23]))$")
_BRACKET = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^\d(\[][^(\[]*)[)\]]")


def _spelling(text: str) -> str:
    """Return one spelling for `N m` and `N·m`, and one for `W m-2` and `W/m²`."""
    word = _NEGATIVE_POWER.sub(r"/\1\2", _DEGREES_OF.sub("", text.strip()))
    return re.sub(r"[\s^·*]", "", word).replace("²", "2").replace("³", "3")


def find_unit(text: str) -> Unit | None:
    """Return the unit that this spells, or None if it is not one that we know."""
    word = _spelling(text)
    parts = re.split("[/_]", word if word in _CASED else _RATIOS.get(word.casefold(), word))
    above, *below = (_CASED.get(part) or _UNITS.get(part.casefold()) for part in parts)
    if above is None or not below:
        return above
    if len(below) > 1 or below[0] is None:
        return None
    return Unit(f"{above.quantity}/{below[0].quantity}", above.factor / below[0].factor)


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in `x (mm)`, `x_mm`, `x/mm` or `x in mm`, or else no unit."""
    # More may follow the unit, as in `Zone Air Temperature [C](Hourly)`.
    for bracket in reversed(list(_BRACKET.finditer(heading))):
        if find_unit(bracket[1]):
            return heading[: bracket.start()], bracket[1].strip()
    if bracketed := _BRACKETED.fullmatch(heading):
        return bracketed[1], bracketed[2].strip()
    for gap in re.finditer(r"(?<=.)(?: in |\s*[_/]\s*| |(?=°))", heading):
        text = heading[gap.end() :]
        unit = find_unit(text)
        # x_min is no time, and T_in no length.
        if unit and not unit.quantity.startswith("time") and text.casefold() != "in":
            return heading[: gap.start()], text
    return heading, ""


def conversion(given: str, wanted: str) -> tuple[float, float] | None:
    """Return the factor and the shift that take a value from one unit to the other, if any do.

    With no unit `wanted`, only a percentage or a unit that ROS would use is taken as it is: an SI
    unit, but °C for a temperature.
    """
    if not given or _spelling(given) == _spelling(wanted or "%"):
        return 1.0, 0.0
    source = find_unit(given)
    target = find_unit(wanted)
    if source and not wanted and source.factor == 1 and source != KELVIN:
        return 1.0, 0.0
    if not (source and target and source.quantity == target.quantity):
        return None
    return source.factor / target.factor, (source.zero - target.zero) / target.factor


def temperature_unit(units: Iterable[str]) -> str:
    """Return the one unit in which all the temperatures among `units` are, or else ""."""
    known = {unit: text for text in units if (unit := find_unit(text))}
    found = [text for unit, text in known.items() if unit.quantity == KELVIN.quantity]
    return found[0] if len(found) == 1 else ""
