"""A directory with a checkpoint of format 4 opens and goes on. Once it is released, never regenerate it."""

import shutil
from pathlib import Path

import h5py
from support import assert_same_results, changed, run_table

from parallel_lbm import open_results


def test_the_running_sums_of_two_ranks_go_on_on_one(tmp_path):
    old = open_results(shutil.copytree(Path(__file__).parents[1] / "format_4" / "openings", tmp_path / "old"))
    with h5py.File(old.directory / "checkpoint.h5") as file:
        assert file.attrs["format_version"] == 4
        assert [len(file[name]) for name in ("evaporated_by_rank", "openings_by_rank")] == [2, 2]
    longer = changed(old.case.to_table(), run={"steps": 42}, output={"fields_every": 21})
    assert_same_results(run_table(longer, old.directory), run_table(longer, tmp_path / "unbroken"))
