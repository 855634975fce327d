"""The clock of a run: pieces, restarts, sweeps, and following one that is still being written."""

import collections
import os
import re

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from packing3d_xr._io import Follower, FormatError, content, open_particles
from packing3d_xr._io.reading import lines
from packing3d_xr._warnings import ResultWarning

from . import samples
from .samples import assert_holds, csv_text, dump_text, legacy_text, make_frame, make_frames, padded

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr._warnings.ResultWarning")

SPHERES = ["x", "y", "z", "radius"]
FRAME = make_frame(6)
UNIT_BOX = p3.Box((-1, 2), (-1, 2), (-1, 2))


def by_x(frame):
    order = np.argsort(frame["x"], kind="stable")
    return {name: values[order] for name, values in frame.items()}


def piece(frame, rank, pieces=2, without=()):
    """A processor's slab of a frame that is sorted by x."""
    return {n: np.array_split(v, pieces)[rank] for n, v in frame.items() if n not in without}


FRAMES = [by_x(frame) for frame in make_frames((24, 30, 27))]


class TestPieces:
    @pytest.mark.parametrize("without", [(), ("id",)])
    @pytest.mark.parametrize("name", ["d.{}.dump", "proc{}/d", "{}_d7"])
    def test_a_dump_for_each_processor(self, name, without, tmp_path):
        for rank in range(3):
            path = tmp_path / name.format(rank)
            path.parent.mkdir(exist_ok=True)
            parts = (piece(frame, rank, 3, without) for frame in FRAMES)
            path.write_text("".join(dump_text(part, 10 * at) for at, part in enumerate(parts)))
        run = open_particles(tmp_path / name.format("*"))
        assert run.time.values.tolist() == [0, 10, 20]
        assert_holds(run, padded(FRAMES, SPHERES))

    def test_mercury(self, write, tmp_path):
        for rank in range(2):
            texts = (samples.mercury_text(piece(f, rank), t) for t, f in enumerate(FRAMES))
            write("".join(texts), f"run.data{rank}")
        write("restart_version 1.0 name run\n", "run.restart")
        assert_holds(open_particles(tmp_path), padded(FRAMES, SPHERES))

    @pytest.mark.parametrize("text", [legacy_text, csv_text])
    @pytest.mark.parametrize(
        "name", ["out.{step:05}.{rank:05}", "p{rank}_s{step}", "{step}.{rank}.a"]
    )
    def test_a_file_for_each_step_and_processor(self, name, text, write, tmp_path):
        for step, frame in enumerate(FRAMES):
            frame = frame | {"id": np.arange(len(frame["x"]))}
            for rank in range(2):
                write(text(piece(frame, rank)), name.format(step=step, rank=rank))
        run = open_particles(tmp_path)
        assert (run.time.values.tolist(), run.time.long_name) == ([0, 1, 2], "step")
        assert_holds(run, padded(FRAMES, SPHERES))

    def test_the_pieces_of_one_step(self, write, tmp_path):
        for rank in range(2):
            write(legacy_text(piece(FRAMES[0], rank)), f"out.01000.{rank:05}.vtk")
        run = open_particles(tmp_path)
        assert run.time.values.tolist() == [1000]
        assert_holds(run, padded(FRAMES[:1]))

    def test_a_processor_that_never_holds_a_particle(self, write, tmp_path):
        write(dump_text(FRAME, 0) + dump_text(FRAME, 5), "d.0")
        write(dump_text(make_frame(0), 0) + dump_text(make_frame(0), 5), "d.1")
        assert_holds(open_particles(tmp_path), padded([FRAME] * 2))

    @pytest.mark.parametrize("kept", [FRAME, SPHERES])
    def test_two_runs_are_not_pieces(self, kept, write, tmp_path):
        for run, frame in enumerate(make_frames((30, 30))):
            write(dump_text({name: frame[name] for name in kept}, 100), f"run{run}.dump")
        with pytest.warns(ResultWarning, match="both at step 100.*repeats="):
            assert open_particles(tmp_path).sizes == {"time": 2, "particle": 30}
        assert open_particles(tmp_path, repeats="keep").sizes == {"time": 2, "particle": 30}
        assert open_particles(tmp_path, repeats="join").sizes == {"time": 1, "particle": 60}

    @pytest.mark.parametrize("name", ["t_{}.{}.csv", "bed_{1}{0}.csv"])
    def test_the_frames_of_a_falling_bed_are_not_pieces(self, name, write, tmp_path):
        for at in range(4):
            frame = {key: FRAME[key] for key in SPHERES} | {"z": FRAME["z"] - 5 * at}
            write(csv_text(frame), name.format(*divmod(at, 2)))
        assert open_particles(tmp_path).sizes == {"time": 4, "particle": 6}

    def test_a_missing_piece_is_told_and_a_cut_one_spoils_only_its_frame(self, write, tmp_path):
        for step, frame in enumerate(FRAMES):
            for rank in range(2):
                last = write(dump_text(piece(frame, rank), 10 * step), f"d.{10 * step}.{rank}")
        for kept in (10, 200):
            last.write_text(dump_text(piece(FRAMES[2], 1), 20)[:kept])
            run = open_particles(tmp_path)
            assert_holds(run.isel(time=[0, 1]), padded(FRAMES[:2]))
            with pytest.raises(FormatError, match=r"frame 2 .*d\.20\.1"):
                run.compute()
        last.unlink()
        with pytest.warns(ResultWarning, match="step 20 has 1 pieces where others have 2"):
            open_particles(tmp_path)

    def test_each_piece_is_read_once_and_opening_reads_a_few(self, write, tmp_path, monkeypatch):
        for step, rank in np.ndindex(40, 4):
            write(dump_text(piece(FRAMES[0], rank, 4), step), f"d.{step}.{rank}")
        reads, read = collections.Counter(), content.read

        def counting(path, start=0, stop=None):
            reads[path] += start > 0
            return read(path, start, stop)

        monkeypatch.setattr(content, "read", counting)
        run = open_particles(tmp_path)
        assert reads.total() <= 3 * 4
        reads.clear()
        dask.compute(run.x.sum(), run.radius.max())
        assert list(reads.values()) == [1] * 160


def marked(mark):
    """A frame that can be told by its x."""
    return FRAME | {"x": np.full(6, float(mark))}


def write_clock(kind, times, write):
    """A run whose frame k has x = k, written in that order at these times."""
    frames = [marked(at) for at in range(len(times))]
    pairs = list(zip(frames, times, strict=True))
    if kind == "dump":
        return write("".join(dump_text(frame, time) for frame, time in pairs))
    if kind == "mercury":
        return write("".join(samples.mercury_text(frame, time) for frame, time in pairs))
    if kind == "xyz":
        return write("".join(samples.xyz_text(frame, f"Time={time}") for frame, time in pairs))
    if kind == "edem":
        return write(samples.edem_text(pairs))
    if kind == "table":
        texts = [csv_text(frame | {"time": np.full(6, time)}) for frame, time in pairs]
        return write(texts[0] + "".join(text.partition("\n")[2] for text in texts[1:]))
    if kind == "series":
        names = [write(legacy_text(frame), f"f{at}.vtk").name for at, frame in enumerate(frames)]
        return write(samples.series_text(zip(times, names, strict=True)), "run.vtk.series")
    path = write("", "run.pvd")
    for at, frame in enumerate(frames):
        samples.write_xml(path.with_name(f"f{at}.vtp"), samples.vtk_dataset(frame))
    samples.write_pvd(path, [(time, f"f{at}.vtp") for at, time in enumerate(times)])
    return path


class TestRestarts:
    @pytest.mark.parametrize("kind", ["dump", "mercury", "xyz", "edem", "table", "series", "pvd"])
    @pytest.mark.parametrize(
        ("times", "told", "latest"),
        [
            ([0, 10, 10, 20], "both at .* 10", [0, 2, 3]),
            ([0, 10, 20, 10, 20, 30], "goes back from .* 20.* to 10", [0, 3, 4, 5]),
            ([0, 10, 20, 15, 25], "goes back from .* 20.* to 15", [0, 1, 3, 4]),
        ],
    )
    def test_one_rule_for_every_format(self, kind, times, told, latest, write):
        path = write_clock(kind, times, write)
        with pytest.warns(ResultWarning, match=told) as caught:
            assert open_particles(path).sizes == {"time": len(times), "particle": 6}
        assert [warning.filename for warning in caught] == [__file__]
        run = open_particles(path, repeats="last")
        assert run.x[:, 0].values.tolist() == latest
        assert run.time.values.tolist() == [times[at] for at in latest]
        joined = open_particles(path, repeats="join").radius.count("particle")
        assert joined.values.tolist() == [6 * times.count(time) for time in sorted(set(times))]

    def test_stages_in_files_of_their_own(self, write, tmp_path):
        for mark, (stage, step) in enumerate(
            [("settle", 0), ("settle", 5), ("mix", 5), ("mix", 9)]
        ):
            write(legacy_text(marked(mark)), f"{stage}_{step}.vtk")
        run = open_particles(tmp_path / "*.vtk", repeats="last")
        assert run.x[:, 0].values.tolist() == [0, 2, 3]

    def test_stages_that_are_numbered(self, write, tmp_path):
        for mark, name in enumerate(["1_0", "1_50", "2_50", "2_90"]):
            write(legacy_text(marked(mark)), f"part{name}.vtk")
        with pytest.warns(ResultWarning, match="both at step 50"):
            assert open_particles(tmp_path).x[:, 0].values.tolist() == [0, 1, 2, 3]
        run = open_particles(tmp_path, repeats="last")
        assert (run.time.values.tolist(), run.x[:, 0].values.tolist()) == ([0, 50, 90], [0, 2, 3])

    def test_a_restart_of_several_processors(self, write, tmp_path):
        for rank in range(2):
            steps = zip(FRAMES, (0, 10, 10), strict=True)
            write("".join(dump_text(piece(f, rank), step) for f, step in steps), f"d.{rank}")
        assert_holds(open_particles(tmp_path, repeats="last"), padded(FRAMES[::2]))

    def test_a_time_that_starts_again(self, write, tmp_path):
        for step, time in [(0, 0), (100, 0.1), (200, 0.05), (300, 0.15)]:
            write(f"ITEM: TIME\n{time}\n{dump_text(FRAME, step)}", f"d_{step}")
        with pytest.warns(ResultWarning, match="time goes back from 0.1 to 0.05 at step 200"):
            assert open_particles(tmp_path, repeats="last").step.values.tolist() == [
                0,
                100,
                200,
                300,
            ]
        assert open_particles(tmp_path, timestep=0.5).time.values.tolist() == [0, 50, 100, 150]

    def test_steps_that_start_again_while_time_runs_on(self, write):
        text = "".join(f"ITEM: TIME\n{t}\n{dump_text(FRAME, t % 2)}" for t in range(4))
        assert open_particles(write(text), repeats="last").time.values.tolist() == [0, 1, 2, 3]

    @given(st.lists(st.integers(0, 6), min_size=1, max_size=7))
    def test_last_keeps_the_frames_that_nothing_later_goes_back_over(self, tmp_path_factory, steps):
        path = tmp_path_factory.getbasetemp() / "restarted"
        path.write_text("".join(dump_text(marked(at), step) for at, step in enumerate(steps)))
        kept = [at for at, step in enumerate(steps) if all(s > step for s in steps[at + 1 :])]
        assert open_particles(path, repeats="last").x[:, 0].values.tolist() == kept


class TestSweeps:
    @pytest.fixture
    def runs(self, write):
        def text(frames, steps):
            named = (frame | {"kind": np.full(len(frame["x"]), "sand")} for frame in frames)
            return "".join(map(dump_text, named, steps))

        return {
            "slow": write(text(FRAMES, (0, 10, 20)), "slow"),
            "fast": write(text([FRAME] * 2, (0, 20)), "fast"),
        }

    def test_runs_of_different_lengths_and_counts(self, runs, no_compute, tmp_path):
        with no_compute():
            sweep = open_particles(runs)
        assert sweep.x.dims == ("run", "time", "particle")
        assert sweep.recorded.values.tolist() == [[True] * 3, [True, False, True]]
        assert_holds(sweep.sel(run="slow"), padded(FRAMES))
        assert_holds(
            sweep.sel(run="fast"),
            padded([FRAME, make_frame(0), FRAME, FRAMES[1]]).isel(time=slice(3)),
        )
        assert set(sweep.kind.values.ravel()) == {"sand", ""}
        assert sweep.attrs["periodic"] == "x y"
        p3.save_particles(sweep, tmp_path / "sweep.h5")
        xr.testing.assert_identical(open_particles(tmp_path / "sweep.h5"), sweep.compute())

    def test_a_measure_is_that_of_each_run(self, runs):
        found = p3.packing_density(open_particles(runs), UNIT_BOX).compute()
        for label, path in runs.items():
            alone = p3.packing_density(open_particles(path), UNIT_BOX)
            np.testing.assert_allclose(found.sel(run=label, time=alone.time), alone, rtol=1e-13)
        assert np.isnan(found.sel(run="fast", time=10))

    def test_times_that_differ_by_rounding_are_one(self, write):
        times = {5: (0.1, 0.3), 7.5: (0.1, 0.1 + 0.2)}
        texts = {rpm: "".join(samples.mercury_text(FRAME, t) for t in times[rpm]) for rpm in times}
        sweep = open_particles({rpm: write(text, f"at{rpm}") for rpm, text in texts.items()})
        assert (sweep.run.values.tolist(), sweep.sizes["time"]) == ([5, 7.5], 2)
        assert "recorded" not in sweep.coords

    def test_what_cannot_be_matched(self, runs, write):
        with pytest.raises(ValueError, match="empty mapping"):
            open_particles({})
        with pytest.raises(ValueError, match="run 'again' repeat or go back"):
            open_particles(runs | {"again": write(dump_text(FRAME, 0) * 2)}, repeats="keep")
        with pytest.raises(ValueError, match="different clocks"):
            open_particles(runs | {"other": write(samples.mercury_text(FRAME, 0))})
        with pytest.warns(ResultWarning, match="not every run has kind"):
            open_particles(runs | {"other": write(dump_text(FRAME, 0))})


class TestFollowing:
    @pytest.mark.parametrize("text", [dump_text, samples.mercury_text])
    @pytest.mark.parametrize("stride", [211, 977])
    def test_a_growing_file_gives_each_frame_once(self, text, stride, tmp_path):
        frames = make_frames((4, 0, 5, 3, 4, 6))
        whole = "".join(text(frame, step) for step, frame in enumerate(frames))
        follower, seen = Follower(tmp_path / "run"), []
        assert follower.new_frames() is None
        for stop in [*range(0, len(whole), stride), len(whole)]:
            (tmp_path / "run").write_text(whole[:stop])
            if (new := follower.new_frames()) is not None:
                assert_holds(
                    new.dropna("particle", subset=["x"], how="all"),
                    padded([frames[int(t)] for t in new.time], SPHERES),
                )
                seen += new.time.values.tolist()
        assert seen == list(range(6))
        assert follower.new_frames() is None

    def test_only_the_end_of_a_dump_is_scanned_again(self, write, monkeypatch):
        path = write("".join(dump_text(FRAME, step) for step in range(50)))
        follower, size = Follower(path), path.stat().st_size
        assert follower.new_frames().sizes["time"] == 50
        starts, blocks = [], lines.blocks
        monkeypatch.setattr(lines, "blocks", lambda p, at: starts.append(at) or blocks(p, at))
        with path.open("a") as file:
            file.write(dump_text(FRAME, 50))
        assert follower.new_frames().time.values.tolist() == [50]
        assert min(starts) > 0.95 * size

    def test_a_folder(self, write, tmp_path):
        follower, text = Follower(tmp_path), legacy_text(FRAME)
        write("Step Atoms\n", "log")
        for step in (0, 10):
            write(text, f"bed_{step}.vtk")
        assert follower.new_frames().time.values.tolist() == [0, 10]
        for stop in (0, 70, text.index("POINT_DATA"), -3):
            write(text[:stop], "bed_20.vtk")
            assert follower.new_frames() is None
        write(text, "bed_20.vtk")
        assert follower.new_frames().time.values.tolist() == [20]

    def test_it_waits_for_every_piece(self, write, tmp_path):
        follower, times = Follower(tmp_path), []
        for step, rank in np.ndindex(3, 2):
            write(dump_text(piece(FRAMES[0], rank), step), f"d.{step}.{rank}")
            if (new := follower.new_frames()) is not None:
                assert (new.radius.count("particle") == 24).all()
                times += new.time.values.tolist()
        assert times == [0, 1, 2]

    def test_a_table_is_whole_once_it_is_left_alone(self, write, tmp_path):
        follower, path = Follower(tmp_path), write(csv_text(FRAME), "bed_5.csv")
        assert follower.new_frames() is None
        os.utime(path, (1, 1))
        assert_holds(follower.new_frames(), padded([FRAME]))


def test_runs_and_results_are_chunked_as_zarr_needs(write):
    run = open_particles(write("".join(dump_text(FRAME, step) for step in range(23))))
    for lazy in (run.x, p3.packing_density(run, UNIT_BOX)):
        *even, last = lazy.chunksizes["time"]
        assert len(set(even)) == 1
        assert last <= even[0]


def test_an_unknown_choice_of_repeats(write):
    with pytest.raises(ValueError, match=re.escape("'join', 'last' or 'keep', not 'first'")):
        open_particles(write(csv_text(FRAME)), repeats="first")
