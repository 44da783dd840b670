"""The grammar of `predict`."""

from argparse import ArgumentParser, Namespace
from itertools import pairwise
from pathlib import Path

from . import quantities

DROP_FLAGS = {
    "volume": (quantities.VOLUME, "such as 1uL or 500 nL"),
    "angle": (quantities.ANGLE, "the contact angle at the start, 30° to 150° (default: a free droplet)"),
    "receding": (quantities.RECEDING, "the line is pinned down to this angle, or throughout with 0"),
    "humidity": (quantities.HUMIDITY, "such as 0.4 or 40%% (default: 0.4, and 0 for another liquid)"),
    "temperature": (quantities.TEMPERATURE, "in °C, for water's properties (default: 25)"),
    "diffusivity": (quantities.DIFFUSIVITY, "of another liquid's vapour in air, in m²/s"),
    "saturation": (quantities.SATURATION, "the density of its saturated vapour, in kg/m³"),
    "liquid_density": (quantities.DENSITY, "in kg/m³"),
}
RADII, FACTORS = (16, 1000), (0.5, 32)  # the limits of a resolution: for a drop, and for a case
LEAST_RATIO = 1.2  # between resolutions; closer ones magnify each other's noise


def add_to(parser: ArgumentParser) -> None:
    parser.description = (
        "Predict how a real drop dries: run it at several resolutions, and extrapolate.\n"
        "The same command continues after a stop."
    )
    parser.epilog = "example: predict --volume 1uL --angle 80 --receding 50 --humidity 0.4 --temperature 25"
    parser.add_argument(
        "case", nargs="?", type=Path, metavar="CASE.toml", help="an axisymmetric case with [units]"
    )
    drop = parser.add_argument_group("a drop, in place of a case")
    for name, (quantity, words) in DROP_FLAGS.items():
        drop.add_argument(_flag(name), type=quantity, metavar=name[0].upper(), help=words)
    parser.add_argument(
        "--resolutions",
        type=float,
        nargs="+",
        metavar="N",
        help="a drop's radii in sites (default: 24 36 48), or factors on a case's lengths (1 1.5 2)",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the case"
    )
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="default: output/predict, or predict in the case's own"
    )


def mistake_in(options: Namespace) -> str | None:
    given = [_flag(name) for name in DROP_FLAGS if getattr(options, name) is not None]
    if options.case and given:
        return f"{given[0]} describes a drop, and {options.case} has its own; change that with --set"
    if not options.case and options.volume is None:
        return "give a drop's volume, such as --volume 1uL, or a case file"
    if not options.case and options.set:
        return "--set changes a case file, and none is given"
    if options.receding is not None and options.angle is None:
        return "--receding needs the --angle at which the drop starts"
    if options.receding is not None and options.receding > options.angle:
        return f"--receding must not be above --angle, which is {options.angle:g}"
    if resolutions := options.resolutions:
        (low, high), kind = (FACTORS, "factors") if options.case else (RADII, "radii in sites")
        if not all(low <= n <= high for n in resolutions):
            return f"--resolutions must be {kind} from {low} to {high}"
        if len(resolutions) < 2 or any(b < LEAST_RATIO * a for a, b in pairwise(sorted(resolutions))):
            return f"--resolutions needs two or more, each at least {LEAST_RATIO} times the last"
    return None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
