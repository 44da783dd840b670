"""Quantities as people type them: 1uL, "1 µL", 500 nL, 40%."""

import re
import unicodedata
from argparse import ArgumentTypeError
from collections.abc import Sequence
from dataclasses import dataclass, field

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
SPELLINGS = {"μ": "u", "−": "-", "^": "", "micro": "u", "nano": "n", "pico": "p", "milli": "m"}
SPELLINGS |= {"litres": "l", "liters": "l", "litre": "l", "liter": "l"}
SPELLINGS |= {"degrees": "°", "deg": "°", "˚": "°", "°c": "c", "°f": "f"}


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().strip()
    for typed, plain in SPELLINGS.items():
        text = text.replace(typed, plain)
    return text


@dataclass(frozen=True, eq=False)
class Quantity:
    """Reads one from text, for argparse."""

    units: dict[str, float]  # each unit's size. "" is for a bare number
    lowest: float
    highest: float
    limits: str  # those two, in words
    example: str
    zeros: dict[str, float] = field(default_factory=dict)  # what a unit reads where the quantity is 0

    def __call__(self, text: str) -> float:
        match = re.fullmatch(rf"({NUMBER})\s*(.*)", _plain(text))
        units = {_plain(unit): unit for unit in self.units}
        if not match or match[2] not in units:
            listed = ", ".join(filter(None, self.units))
            need = "a decimal point and no comma" if "," in text else f"a number and a unit ({listed})"
            raise ArgumentTypeError(f"cannot read {text!r:.40}: write {need}, such as {self.example}")
        unit = units[match[2]]
        value = float(f"{(float(match[1]) - self.zeros.get(unit, 0)) * self.units[unit]:.12g}")
        if not self.lowest <= value <= self.highest:
            raise ArgumentTypeError(f"must be {self.limits}, such as {self.example}; found {text!r:.40}")
        return value


LITRES = {"fL": 1e-18, "pL": 1e-15, "nL": 1e-12, "uL": 1e-9, "mL": 1e-6, "L": 1e-3}
DEGREES = {"": 1.0, "°": 1.0}
DENSITIES = {"": 1, "kg/m3": 1, "g/m3": 1e-3, "g/L": 1, "g/cm3": 1e3, "g/mL": 1e3}

VOLUME = Quantity(LITRES | {"mm3": 1e-9, "cm3": 1e-6, "m3": 1}, 1e-18, 1e-3, "from 1 fL to 1 L", "1uL")
ANGLE = Quantity(DEGREES, 30, 150, "from 30° to 150°", "80")
RECEDING = Quantity(DEGREES, 0, 150, "from 0° to 150°", "50")
HUMIDITY = Quantity({"": 1, "%": 0.01}, 0, 0.9999, "from 0 to below 1, or nothing dries", "0.4 or 40%")
TEMPERATURE = Quantity(
    {"": 1, "C": 1, "K": 1, "F": 5 / 9}, 0, 99, "from 0 to 99 °C", "25 or 298K", {"K": 273.15, "F": 32}
)
DIFFUSIVITY = Quantity(
    {"": 1, "m2/s": 1, "cm2/s": 1e-4, "mm2/s": 1e-6}, 1e-12, 1e-2, "from 1e-12 to 0.01 m²/s", "1.2e-5"
)
SATURATION = Quantity(DENSITIES, 1e-12, 100, "from 1e-12 to 100 kg/m³", "0.15")
DENSITY = Quantity(DENSITIES, 200, 25_000, "from 200 to 25000 kg/m³", "789 or 0.789g/mL")
ALL = (VOLUME, ANGLE, HUMIDITY, TEMPERATURE, DIFFUSIVITY, DENSITY)


def with_units_attached(words: Sequence[str]) -> list[str]:
    """Without quotes, the shell makes two words of 500 nL."""
    units, joined = {_plain(unit) for quantity in ALL for unit in quantity.units if unit}, list(words[:1])
    for word in words[1:]:
        if _plain(word) in units and re.fullmatch(rf"(--[\w-]+=)?{NUMBER}", _plain(joined[-1])):
            joined[-1] += word
        else:
            joined.append(word)
    return joined
