"""`example`: list the shipped cases, or print one."""

import sys
from argparse import Namespace

from ..case import CaseError
from ..case.errors import suggestion
from ..examples import example_paths
from ..parallel.team import Team
from .messages import say_table
from .status import FINISHED


def execute(options: Namespace, team: Team) -> int:
    team.by_leader(lambda: _show(options.name))
    return FINISHED


def _show(name: str | None) -> None:
    paths = example_paths()
    if name is None:
        say_table((name, path.read_text("utf-8").partition("\n")[0].lstrip("# ")) for name, path in paths.items())
    elif path := paths.get(name.removesuffix(".toml")):
        sys.stdout.buffer.write(path.read_bytes())
    else:
        raise CaseError(f"there is no example {name!r}; {suggestion(name, paths)}")
