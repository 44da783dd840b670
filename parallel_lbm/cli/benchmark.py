"""`benchmark`: measure speed and memory, or plot such measurements."""

import json
from argparse import Namespace
from dataclasses import asdict

from ..case import CaseError
from ..parallel.decomposition import Decomposition, times
from ..parallel.team import Team
from ..storage.files import write_text
from .messages import say, say_table
from .status import FINISHED


def execute(options: Namespace, team: Team) -> int:
    team.by_leader(lambda: _require_directory(options))
    if options.plot:
        from ..studies.benchmark.scaling import draw_scaling

        team.by_leader(lambda: say(f"wrote {draw_scaling(options.plot, options.output)}"))
    else:
        _measure(options, team)
    return FINISHED


def _require_directory(options: Namespace) -> None:
    if (target := options.output if options.plot else options.json) and not target.parent.is_dir():
        raise CaseError(f"cannot write {target}: there is no directory {target.parent}")


def _measure(options: Namespace, team: Team) -> None:
    from ..studies.benchmark.cases import benchmark_case
    from ..studies.benchmark.timing import SERIES_EVERY, time_case

    size, grid = (options.size,) * 3, options.ranks
    if options.weak:
        grid = grid or Decomposition.choose([options.size * team.size] * 3, (), team.size).grid
        size = tuple(options.size * parts for parts in grid)
    case = team.together(lambda: benchmark_case(options.geometry, size, options.tau, options.scheme))
    t = time_case(case, options.geometry, team, grid, options.steps)
    if options.json:
        team.by_leader(lambda: write_text(options.json, json.dumps(asdict(t), indent=2) + "\n"))
    if not team.leads:
        return
    shares = f"kernel {t.kernel_share:.1%}, halos {t.halo_share:.1%}, output {t.output_share:.1%}"
    say_table(
        [
            ("case", f"{t.geometry}, {times(t.size)}, tau = {t.tau:g}, {t.scheme}, {t.steps} steps"),
            ("machine", f"{t.cpu}, {t.lanes} doubles a vector"),
            (
                "ranks",
                f"{t.ranks} ({times(t.grid)}), sending up to {t.halo_bytes_per_step} bytes a step each",
            ),
            ("time", f"{shares} (a series row every {SERIES_EVERY} steps)"),
            ("bytes per site", f"{t.bytes_per_site:.1f}"),
            ("memory limit", f"{t.share_of_memory_limit:.0%} of {t.memory_limit / 1e9:.1f} GB/s a rank"),
            (
                "arithmetic limit",
                f"{t.share_of_arithmetic_limit:.0%} of {t.arithmetic_limit / 1e9:.1f} G instructions/s",
            ),
        ]
    )
    say(f"MLUPS {t.mlups:.1f}")
