import csv
import re

import numpy as np
import pytest
from PIL import Image
from support import DROPLET, GAS, LIQUID, LOPSIDED, StopAt, changed, cli, run_table

from parallel_lbm import load_case
from parallel_lbm.examples import example_paths
from parallel_lbm.studies.report.assemble import write_report
from parallel_lbm.studies.report.droplets import follow_droplets
from parallel_lbm.studies.report.sessile import pinned


def example(name, *overrides):
    return load_case(example_paths()[name], overrides).to_table()


def report(results):
    items = list(write_report(results))
    return {item.name for item in items if not isinstance(item, str)}, " ".join(
        i for i in items if isinstance(i, str)
    )


def curve(path, name):
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    return np.array([(float(row["x"]), float(row["y"])) for row in rows if row["curve"] == name]).T


def test_a_column_along_any_axis_gets_ficks_law(tmp_path):
    upside_down = ["domain.size=[1, 1, 60]", "wall.0.box={z = [0, 2]}", "evaporation.0.box={z = [57, 60]}"]
    files, remarks = report(run_table(example("diffusion", *upside_down, "fluid.tau=0.8"), tmp_path))
    assert files == {"series.png", "profiles.png", "slices.png", "theory.png", "theory.csv"}
    assert float(re.search(r"Fick's law is (\S+)", remarks)[1]) < 0.005 * 0.001


@pytest.mark.slow
def test_a_film_gets_the_film_law(tmp_path):
    _, remarks = report(run_table(example("film", "domain.size=[128, 1, 1]"), tmp_path))
    assert remarks == "film: retreat 13.90; isobaric theory 13.97, paper's 15.61"


@pytest.mark.slow
def test_an_unfinished_droplet_gets_its_theory(tmp_path):
    table = example("droplet", "run.equilibrate=4000", "output.fields_every=2000")
    files, remarks = report(run_table(table, tmp_path, watcher=StopAt(3000)))
    assert "theory.png" in files
    assert float(re.search(r"isobaric theory (\S+)%", remarks)[1]) < 1.5


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (LOPSIDED, "two components"),
        (DROPLET, "without walls"),
        (changed(DROPLET, wall=[], fluid={"coupling": 3.7}), "only for coupling 3.6"),
        (changed(DROPLET, wall=[], run={"equilibrate": 0}), "run.equilibrate is 0"),
        (changed(DROPLET, run={"steps": 0}), "not gone past step 0"),
    ],
)
@pytest.mark.slow
def test_other_runs_are_told_why_they_get_no_theory(tmp_path, table, reason):
    files, remarks = report(run_table(table, tmp_path))
    assert re.match(f"no theory: .*{reason}", remarks)
    assert {"series.png", "profiles.png", "slices.png"} <= files


def test_a_run_that_is_still_equilibrating_has_nothing_to_draw(tmp_path):
    assert report(run_table(DROPLET, tmp_path, watcher=StopAt(-5))) == (
        set(),
        "nothing to draw yet: the run has not reached step 0",
    )


def test_droplets_are_followed_across_periodic_faces(tmp_path):
    table = {
        "domain": {"size": [96, 40, 1]},
        "fluid": {"density": GAS, "gravity": [4e-5, 0, 0]},
        "fill": [
            {"sphere": {"center": [x, 20, 0.5], "radius": r}, "density": LIQUID}
            for x, r in ((30, 14), (80, 11))
        ],
        "run": {"steps": 1500},
        "output": {"series_every": 100, "fields_every": 100},
    }
    results = run_table(table, tmp_path)
    assert any(
        (results.fields(step)["density_liquid"][0, 20, [0, -1]] > 0.6).all() for step in results.field_steps
    )
    large, small = follow_droplets(results)
    assert (large.first_seen_at[0], small.first_seen_at[0]) == pytest.approx((30, 80))
    volumes = np.array([list(track.volumes.values()) for track in (large, small)])
    np.testing.assert_allclose(volumes / (np.pi * np.array([[14], [11]]) ** 2), 1, atol=0.08)
    np.testing.assert_allclose(volumes.sum(axis=0), results.series["volume"], rtol=1e-12)


@pytest.mark.slow
def test_a_pinned_droplet_shows_both_modes_and_an_outward_flow(tmp_path):
    flat = ["domain={size = [96, 1, 49], symmetry = ['x']}", "run.steps=90000"]
    flat += [f"{key}.sphere.center=[48, 0.5, 1]" for key in ("fill.0", "evaporation.0")]
    results = run_table(example("coffee_ring", *flat), tmp_path)
    assert {"modes.png", "flow.png"} <= report(results)[0]
    modes, angle = pinned(results.series), results.series["contact_angle"]
    assert modes[(angle > 55) & (angle < 85)].all()
    assert not modes[-10:].any()
    distance, flow = curve(tmp_path / "report" / "flow.csv", "outward flow")
    assert (flow[distance > 6] > 0).all()


@pytest.mark.slow
def test_report_makes_a_movie_and_overwrite_removes_it(tmp_path):
    run_table(changed(DROPLET, output={"fields_every": 5}), tmp_path)
    assert cli("report", tmp_path, "--movie").returncode == 0
    with Image.open(tmp_path / "report" / "movie.gif") as movie:
        assert movie.n_frames == 5
    run_table(DROPLET, tmp_path, overwrite=True)
    assert not (tmp_path / "report").exists()


@pytest.mark.slow
def test_the_middle_droplet_of_the_array_outlives_the_others(tmp_path):
    left, middle, right = (
        max(track.volumes) for track in follow_droplets(run_table(example("array"), tmp_path))
    )
    assert left == right < middle


@pytest.mark.slow
def test_the_volatile_part_of_a_mixture_leaves_first(tmp_path):
    results = run_table(example("mixture", "run.steps=5000"), tmp_path)
    before, after = (
        {n: results.fields(s)[f"density_{n}"][36, 36, 36] for n in ("alcohol", "water")} for s in (0, 5000)
    )
    assert after["alcohol"] / after["water"] < 0.7 * before["alcohol"] / before["water"]


@pytest.mark.slow
def test_a_heavy_droplet_sags(tmp_path):
    height = run_table(example("sagging", "run.steps=5000"), tmp_path).series["height"]
    assert height[-1] < 0.8 * height[0]
