import numpy as np
import pytest
import tifffile
from support import GAS, changed, engine_for, run_table, write_case

from parallel_lbm import load_case
from parallel_lbm.case import CaseError, build_case
from parallel_lbm.case.geometry import sites_of

ROCK = np.random.default_rng(1).random((6, 7, 9)) < 0.3
STACKS = {
    "8-bit": (ROCK * np.uint8(255), {}, None),
    "16-bit": (np.where(ROCK, 40_000, 39_999).astype(np.uint16), {}, 40_000),
    "boolean": (ROCK, {}, None),
    "deflate": (ROCK * np.uint8(90), {"compression": "zlib"}, 90),
    "lzw": (ROCK * np.uint8(90), {"compression": "lzw"}, 90),
    "imagej": (ROCK * np.uint8(1), {"imagej": True}, None),
    "one header": (ROCK * np.uint8(1), {"truncate": True}, None),
}


def rock_case(path, size=(9, 7, 6), **voxels):
    return {
        "domain": {"size": list(size)},
        "fluid": {"density": GAS},
        "wall": [{"voxels": {"file": str(path)} | voxels}],
        "run": {"steps": 2},
    }


def solid_sites(table, ranges=None):
    case = build_case(table)
    return case.wall[0].contains(sites_of(case, ranges or [range(n) for n in case.domain.size]))


@pytest.mark.parametrize("kind", STACKS)
def test_tiff_stacks(tmp_path, kind):
    values, options, threshold = STACKS[kind]
    tifffile.imwrite(tmp_path / "rock.tif", values, **options)
    assert np.array_equal(solid_sites(rock_case(tmp_path / "rock.tif", threshold=threshold)), ROCK)


@pytest.mark.parametrize("planes", [1, 3, 4])
def test_thin_stacks_are_not_taken_for_colours(tmp_path, planes):
    layout = {"photometric": "rgb", "planarconfig": "separate"} if planes > 1 else {}
    tifffile.imwrite(tmp_path / "rock.tif", ROCK[:planes].squeeze().astype(np.uint8), **layout)
    assert np.array_equal(solid_sites(rock_case(tmp_path / "rock.tif", (9, 7, planes))), ROCK[:planes])


def test_a_block_decodes_only_its_own_pages(tmp_path):
    path = tmp_path / "rock.tif"
    tifffile.imwrite(path, ROCK.astype(np.uint8), compression="zlib")
    with tifffile.TiffFile(path) as tiff, path.open("r+b") as file:
        file.seek(tiff.pages[5].dataoffsets[0])
        file.write(b"spoilt")
    assert np.array_equal(
        solid_sites(rock_case(path), [range(2, 5), range(7), range(1, 4)]), ROCK[1:4, :, 2:5]
    )
    with pytest.raises(CaseError, match=r"cannot read .*rock\.tif"):
        solid_sites(rock_case(path))


def test_a_file_lies_beside_its_case(tmp_path):
    np.save(tmp_path / "röck sample.npy", ROCK)
    table = load_case(write_case(tmp_path, rock_case("röck sample.npy"))).to_table()
    assert np.array_equal(engine_for(table).block.solid(slice(None)), ROCK)


@pytest.mark.parametrize("name", ["rock.npy", "rock.tif"])
def test_a_wrong_shape_is_refused_with_both(tmp_path, name):
    (np.save if name.endswith("npy") else tifffile.imwrite)(tmp_path / name, ROCK.astype(np.uint8))
    with pytest.raises(CaseError, match=r"\(6, 7, 9\).*\(9, 7, 6\)"):
        solid_sites(rock_case(tmp_path / name, size=(6, 7, 9)))


def test_a_resumed_run_notices_a_changed_file_but_not_a_moved_one(tmp_path):
    np.save(tmp_path / "a.npy", ROCK)
    run_table(rock_case(tmp_path / "a.npy"), tmp_path / "out")
    longer = changed(rock_case((tmp_path / "a.npy").rename(tmp_path / "b.npy")), run={"steps": 4})
    assert run_table(longer, tmp_path / "out").series["step"][-1] == 4
    np.save(tmp_path / "b.npy", ROCK[::-1])
    with pytest.raises(CaseError, match=r"wall\.0\.voxels\.file was contents"):
        run_table(longer, tmp_path / "out")
