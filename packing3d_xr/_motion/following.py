"""`relative_to`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from .._dataset import sphere_variables
from .._io import find_files
from .._io.finding.paths import steps_in_names
from .._meshes.arguments import positive
from .._meshes.files.surfaces import read_surface_points
from .._meshes.polygons import Fault, checked_points, place
from .._meshes.sources import faults_of
from .._types import Floats, Indices
from . import rates
from .rigid import Motion, Rates, moved, quaternion

RIGID = 1e-4
"""How far a point may stray from a rigid motion, as a share of the vessel's size."""
_ROUNDING = 1e-5
"""Of the coordinates: files often keep six digits."""


def relative_to(
    particles: xr.Dataset,
    vessel_files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    scale: float = 1,
) -> xr.Dataset:
    """The run as seen from a moving vessel, which is held where its first file has it.

    The vessel's files are read at once, and a rigid motion is fitted to each. The particles stay
    lazy, and change as in `move`.

    Parameters
    ----------
    particles : xarray.Dataset
    vessel_files : glob or list of paths
        The series of surfaces that the DEM code wrote, each with its points in the same order.
        They are matched to the frames by the step numbers in their names. If they or the frames
        have none, there must be one for each frame.
    scale : float, optional
        What to multiply the files' coordinates by, as for `Surface`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import packing3d_xr as p3
    >>> riding = p3.from_arrays([[[0, 0, 1]], [[0, 0, 3]]], radius=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for frame, z in enumerate([0, 2]):
    ...         tray = f"v 9 0 {z}\\nv 0 9 {z}\\nv -9 -9 {z}\\nf 1 2 3\\n"
    ...         _ = pathlib.Path(folder, f"tray_{frame}.obj").write_text(tray)
    ...     relative_to(riding, f"{folder}/tray_*.obj").z.values.round(9)
    array([[1.],
           [1.]])
    """
    sphere_variables(particles)
    files, scale = find_files(vessel_files)[0], positive("scale", scale)
    steps, frames = _steps_of_files(files), _steps_of_frames(particles)
    if steps is not None and frames is not None:
        order = steps.argsort(kind="stable")
        files, steps = [files[at] for at in order], steps[order]
    which, by_step = _matched(particles, files, steps, frames)
    centres, turns, size, rounding = _fitted(files, scale)
    centres = _steadiest_point(centres, turns, size)

    def in_frames(vectors: Floats) -> list[xr.DataArray]:
        return [xr.DataArray(column[which.values], dims=which.dims) for column in vectors.T]

    def find_rates() -> Rates | None:
        from scipy.spatial.transform import Rotation

        times = _times_of_files(particles, steps if by_step else None)
        if times is None or len(files) < 2:
            return None
        # What stands still seems to move against the vessel.
        velocity = Rotation.from_rotvec(turns).apply(-rates.velocities(centres, times, rounding))
        spin = rates.spins(turns, times, rounding / size)
        return Rates(in_frames(velocity), in_frames(spin))

    turn = quaternion(in_frames(turns)) if turns.any() else None
    return moved(particles, Motion(in_frames(centres), centres[0].tolist(), turn, find_rates))


def _steps_of_files(files: Sequence[str]) -> Indices | None:
    steps = steps_in_names(files)
    return None if steps is None else np.array(steps)


def _steps_of_frames(particles: xr.Dataset) -> xr.DataArray | None:
    if "step" in particles.coords:
        return particles["step"]
    time = particles.coords.get("time")
    return time if time is not None and time.attrs.get("long_name") == "step" else None


def _matched(
    particles: xr.Dataset, files: Sequence[str], steps: Indices | None, frames: xr.DataArray | None
) -> tuple[xr.Variable, bool]:
    """The number of each frame's file, and whether that was found by their steps."""
    count = particles.sizes.get("time", 1)
    if steps is not None and frames is not None:
        at = steps.searchsorted(frames.values).clip(max=len(steps) - 1)
        missing = np.extract(steps[at] != frames.values, frames.values)
        if not len(missing):
            return xr.Variable(frames.dims, at), True
        if len(files) != count or (np.diff(steps) != 1).any():  # else the names count frames
            raise ValueError(
                f"no vessel file is for step {missing[0]:g}; they run from {Path(files[0]).name} "
                f"to {Path(files[-1]).name}. Select the frames that have one"
            )
    if len(files) != count:
        raise ValueError(
            f"there are {len(files)} vessel files for {count} frames, and no step numbers to match "
            "them by; give one for each frame"
        )
    timed = "time" in particles.dims
    return (xr.Variable("time", np.arange(count)) if timed else xr.Variable((), 0)), False


def _times_of_files(particles: xr.Dataset, steps: Indices | None) -> Floats | None:
    if not rates.in_seconds(particles):
        return None
    times = np.ravel(particles["time"]).astype(float)
    if steps is None:
        return times
    own, first = np.unique(particles["step"], return_index=True)
    if len(own) == 1:  # only if time starts with the steps can one frame give their length
        return steps * (times[0] / own[0]) if own[0] else None
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(own, times[first], k=1)(steps)


def _fitted(files: Sequence[str], scale: float) -> tuple[Floats, Floats, float, float]:
    """Each file's centre, and the rotation vector that turns it back to the first.

    Also the size of the vessel, and how far rounding may have moved its points.
    """
    from scipy.spatial.transform import Rotation

    centres, turns, rounding = np.zeros((len(files), 3)), np.zeros((len(files), 3)), 0.0
    for at, file in enumerate(files):
        with faults_of(file, file=True):
            points = checked_points(read_surface_points(file), scale)
            if len(points) < 3:
                raise Fault("it has fewer than three points")
            centres[at] = points.mean(axis=0)
            spokes = points - centres[at]
            rounding = max(rounding, _ROUNDING * float(np.abs(points).max()))
            if not at:
                first, size = spokes, float(np.ptp(points, axis=0).max())
                if np.linalg.matrix_rank(first, rtol=RIGID) < 2:
                    raise Fault("its points lie on one line, so they cannot show a turn")
            if len(spokes) != len(first):
                raise Fault(f"it has {len(spokes):,} points, but {files[0]} has {len(first):,}")
            turn = Rotation.align_vectors(first, spokes)[0]
            stray = np.linalg.norm(turn.apply(spokes) - first, axis=1)
            if stray.max() > RIGID * size + rounding:
                raise Fault(
                    f"it is not {Path(files[0]).name} moved rigidly: its point "
                    f"{place(points[stray.argmax()])} is {stray.max():.3g} out. Write parts that "
                    "move apart to separate files, and from one processor, which keeps their order"
                )
            turns[at] = turn.as_rotvec()
    # A shaken vessel seems to turn by the rounding of its files, which would tilt the run's box.
    return centres, turns * (np.abs(turns).max() * size > rounding), size, rounding


def _steadiest_point(centres: Floats, turns: Floats, size: float) -> Floats:
    """The path of the point of the vessel that moves least, such as one on its axle.

    Differences along the circle that its centre makes would cut the corners.
    """
    from scipy.spatial.transform import Rotation

    onward = Rotation.from_rotvec(-turns).as_matrix()
    swing = (onward - onward.mean(axis=0)).reshape(-1, 3)
    offset = np.linalg.lstsq(swing, (centres.mean(axis=0) - centres).ravel(), rcond=1e-3)[0]
    return centres + onward @ offset if np.linalg.norm(offset) < 1e3 * size else centres
