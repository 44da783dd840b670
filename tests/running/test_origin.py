"""A run is continued only from what it began with, and a requeued job does not erase it."""

import shutil
from pathlib import Path

import pytest
from support import DROPLET, StopAt, assert_same_results, changed, run_table

from parallel_lbm import open_results
from parallel_lbm.case import CaseError
from parallel_lbm.running.run import Watcher


class Listener(Watcher):
    def __init__(self):
        self.warnings = ""

    def warn(self, message):
        self.warnings += message

    def begin(self, engine, resumed):
        self.first_step = engine.step


def make_start(directory, equilibrate=5, overwrite=False):
    run_table(changed(DROPLET, run={"steps": 0, "equilibrate": equilibrate}), directory, overwrite=overwrite)
    return directory


def starting_from(directory, table=DROPLET, **run):
    return changed(table, run={"start_from": str(directory), **run})


def test_another_start_is_refused_under_any_name(tmp_path):
    first, out = make_start(tmp_path / "first"), tmp_path / "out"
    run_table(starting_from(first), out, watcher=StopAt(6))
    run_table(starting_from(first), out, watcher=StopAt(12))
    before = {path: path.read_bytes() for path in out.iterdir()}
    for other in (make_start(tmp_path / "second", 6), make_start(first, 7, overwrite=True)):
        with pytest.raises(CaseError, match=r"another case: run\.start_from was .*first, .* another state"):
            run_table(starting_from(other), out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize("fate", ["moved", "made again", "deleted", "damaged", "misspelt"])
def test_a_run_goes_on_whatever_became_of_its_start(tmp_path, fate):
    start, listener = make_start(tmp_path / "start"), Listener()
    run_table(starting_from(start), tmp_path / "out", watcher=StopAt(6))
    if fate == "moved":
        start = start.rename(tmp_path / "elsewhere")
    elif fate == "made again":
        start = make_start(tmp_path / "again")
    elif fate == "deleted":
        shutil.rmtree(start)
    elif fate == "damaged":
        (start / "start.h5").write_bytes(b"")
    else:
        start = tmp_path / "strat"
    results = run_table(starting_from(start), tmp_path / "out", watcher=listener)
    assert (listener.first_step, "run.start_from" in listener.warnings) == (6, fate == "misspelt")
    assert_same_results(results, run_table(DROPLET, tmp_path / "plain"), tolerance=0)


def test_a_format_1_run_that_did_not_record_its_start_goes_on(tmp_path):
    """This directory was written by version 1.0.0. Never regenerate it."""
    samples, listener = Path(__file__).parents[1] / "format_1", Listener()
    old = open_results(shutil.copytree(samples / "started", tmp_path / "old"))
    table = starting_from(samples / "moments", old.case.to_table())
    run_table(table, tmp_path / "new")
    table = changed(table, run={"steps": 9})
    assert_same_results(
        run_table(table, tmp_path / "old", watcher=listener), run_table(table, tmp_path / "new")
    )
    assert (listener.first_step, "too old to tell" in listener.warnings) == (5, True)


def test_a_restarted_job_overwrites_other_runs_but_not_its_own(tmp_path, monkeypatch):
    def first_step(job, restarts, steps, overwrite=True, table=DROPLET):
        monkeypatch.setenv("SLURM_JOB_ID", str(job))
        monkeypatch.setenv("SLURM_RESTART_COUNT", str(restarts))
        listener = Listener()
        run_table(changed(table, run={"steps": steps}), tmp_path, watcher=listener, overwrite=overwrite)
        return listener.first_step

    assert first_step(job=1, restarts=0, steps=2) == -5
    assert first_step(job=1, restarts=0, steps=3) == -5  # its script asks twice
    assert first_step(job=2, restarts=1, steps=4) == -5  # requeued before it reached this run
    assert first_step(job=2, restarts=2, steps=5) == 4
    assert first_step(job=3, restarts=0, steps=6, overwrite=False) == 5
    assert first_step(job=2, restarts=3, steps=7) == 6
    with pytest.raises(CaseError, match="another case"):  # the case was edited while the job waited
        first_step(job=2, restarts=4, steps=8, table=changed(DROPLET, run={"equilibrate": 6}))
    assert open_results(tmp_path).series["step"][-1] == 7
