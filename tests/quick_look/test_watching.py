import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._quick_look import analysis, watching
from packing3d_xr._quick_look.command import main
from tests.bed.made import centres_of
from tests.quick_look.conftest import dump_frame, results

LATTICE = centres_of(p3.examples.simple_cubic(8, 0.5))


def watched(monkeypatch, writes, *flags):
    """Watch a dump that gains one of `writes` at each pause; the frames saved before each."""
    seen, writes = [], list(writes)

    def pause(seconds):
        seen.append(results()[0].sizes["time"] if Path("quick_look.nc").exists() else 0)
        if not writes:
            raise KeyboardInterrupt
        with Path("run.dump").open("a") as file:
            file.write(writes.pop(0))

    monkeypatch.setattr(watching, "time", type("Clock", (), {"sleep": pause, "time": time.time}))
    assert main(["run.dump", "--watch", *flags]) == 0
    return seen


def test_only_whole_new_frames_are_measured_and_the_end_is_as_if_run_once(monkeypatch, capsys):
    shuffled = (np.random.default_rng(step).permutation(LATTICE) for step in range(1, 4))
    frames = [dump_frame(step, centres, 8) for step, centres in enumerate([LATTICE, *shuffled])]
    measured = []

    def counting(run, *arguments):
        measured.extend(run.time.values)
        return analysis.measures(run, *arguments)

    monkeypatch.setattr(watching, "measures", counting)
    writes = [frames[0], frames[1][:3000], frames[1][3000:] + frames[2], "", frames[3]]
    assert watched(monkeypatch, writes, "--by", "x", "--csv") == [0, 1, 1, 3, 3, 4]
    assert measured == [1, 2, 3]
    assert "Stopped after 4 frames" in capsys.readouterr().out
    assert len(Path("quick_look.csv").read_text().splitlines()) == 5
    assert not list(Path().glob(".*"))

    assert main(["run.dump", "--by", "x", "-o", "once"]) == 0
    xr.testing.assert_allclose(results()[0], results("once.nc")[0])


@pytest.mark.slow
def test_a_vessel_that_fills_gets_a_larger_mesh_and_its_second_species(monkeypatch):
    beds = [LATTICE[LATTICE[:, 2] < depth] for depth in (0, 2, 4, 5, 8)]
    frames = [
        dump_frame(step, bed, 20, walls="ff ff ff", types=1 + (bed[:, 2] > 4))
        for step, bed in enumerate(beds)
    ]
    assert watched(monkeypatch, frames) == [0, 0, 2, 3, 4, 5]
    saved, mesh = results()
    solid = saved.packing_density * mesh.cell_volume.sum()
    np.testing.assert_allclose(solid, [len(bed) * np.pi / 6 for bed in beds])
    assert saved.lacey.notnull().values.tolist() == [False] * 3 + [True] * 2
