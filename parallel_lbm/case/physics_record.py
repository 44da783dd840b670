"""What must be the same for one run to continue another."""

from typing import Any

from .files import file_shapes
from .schema import REGION_TABLES, Case

ALWAYS_LISTED = ("fill", "wall", "evaporation")  # checkpoints of format 1 have these, even if they are empty


def physics_of(case: Case) -> dict[str, Any]:
    """The case without its settings of cost and output, and with geometry files known by their contents."""
    table = case.to_table()
    record = {"domain": {"size": table["domain"]["size"]}, "fluid": table["fluid"]}
    if case.domain.axisymmetric:
        record["domain"]["axisymmetric"] = True
    listed = (*REGION_TABLES, "particles")
    record |= {name: table.get(name, []) for name in listed if name in table or name in ALWAYS_LISTED}
    for key, from_file in file_shapes(case).items():
        name, number = key.split(".")
        contents = from_file.fingerprint(case.domain.size)[:16]
        record[name][int(number)][from_file.key]["file"] = f"contents {contents}"
    for region in (region for name in listed for region in record.get(name, [])):
        for shape in (region[name] for name in ("sphere", "cylinder") if name in region):
            shape.setdefault("center", [n / 2 for n in case.domain.size])
    if case.run.start_from:
        return record | {"run": {"start_from": "set"}}
    record["run"] = {"equilibrate": case.run.equilibrate}
    if any(fill.get("noise") for fill in record["fill"]) or any(spheres.count for spheres in case.particles):
        record["run"]["seed"] = table["run"].get("seed", 0)
    return record


def first_difference(before: Any, now: Any, key: str = "") -> str | None:
    """Such as "fluid.tau.0 was 1.0 and is now 0.9"."""
    if isinstance(before, list) and isinstance(now, list):
        if len(before) != len(now):
            return f"{key} had {len(before)} entries and now has {len(now)}"
        before, now = dict(enumerate(before)), dict(enumerate(now))
    if isinstance(before, dict) and isinstance(now, dict):
        names = (name for name in before | now)
        found = (first_difference(before.get(n), now.get(n), f"{key}.{n}".lstrip(".")) for n in names)
        return next(filter(None, found), None)
    if before == now:
        return None
    was, is_now = ("not set" if value is None else value for value in (before, now))
    return f"{key} was {was} and is now {is_now}"
