"""Directories with checkpoints of format 2 open and go on. Once they are released, never regenerate them."""

import shutil
from pathlib import Path

import h5py
import pytest
from support import assert_same_results, changed, run_table

from parallel_lbm import open_results
from parallel_lbm.running.run import Watcher

COARSE = ("single", "spheres")  # another CPU may round these differently, by 1e-7


class FirstStep(Watcher):
    def begin(self, engine, resumed):
        self.step = engine.step


@pytest.mark.parametrize(
    "name",
    [
        "sticking",
        "open_air",
        "flat_distributions",
        *(pytest.param(name, marks=pytest.mark.slow) for name in COARSE),
    ],
)
def test_a_sample_opens_and_goes_on_as_if_unbroken(tmp_path, name):
    tolerance = 1e-5 if name in COARSE else 1e-12
    old = open_results(shutil.copytree(Path(__file__).parents[1] / "format_2" / name, tmp_path / "old"))
    with h5py.File(old.directory / "checkpoint.h5") as file:
        assert file.attrs["format_version"] == 2
    table, last, watcher = old.case.to_table(), old.case.run.steps, FirstStep()
    assert_same_results(old, run_table(table, tmp_path / "short"), tolerance, tolerance)

    longer = changed(table, run={"steps": last + 40})
    continued, unbroken = (
        run_table(longer, old.directory, watcher=watcher),
        run_table(longer, tmp_path / "long"),
    )
    assert watcher.step == last
    for field, expected in unbroken.fields(last + 40).items():
        assert continued.fields(last + 40)[field] == pytest.approx(expected, abs=tolerance), field
    for column, expected in unbroken.series.items():
        assert continued.series[column][-1] == pytest.approx(
            expected[-1], abs=100 * tolerance, nan_ok=True
        ), column
    for column, expected in unbroken.particles().items() if old.case.particles else ():
        assert continued.particles()[column][-3:] == pytest.approx(expected[-3:], abs=tolerance), column
