"""How fast a motion is, from where it has got to in each frame. Time is the last axis but one."""

import numpy as np
import xarray as xr

from .._types import Floats
from .._warnings import warn

_ROUGH = 0.6
"""Steps that change by more than this share have fewer than about ten frames to a shake."""


def in_seconds(particles: xr.Dataset) -> bool:
    """Whether `time` is in the velocities' unit, and is not a count of steps or frames."""
    time = particles.coords.get("time")
    counted = time is None or time.attrs.get("long_name") in ("step", "frame")
    return not counted and particles["time"].dtype.kind in "fiu"


def velocities(positions: Floats, times: Floats, noise: float = 0) -> Floats:
    """By differences of the second order, which are exact for a steady acceleration.

    `noise` is how far the positions may be out by rounding.
    """
    span = np.diff(times)[:, None]
    if not (np.all(span > 0) or np.all(span < 0)):
        raise ValueError("the frames must be in order of time, with none repeated, to be moved")
    speed = np.diff(positions, axis=-2) / span
    floor = noise / np.abs(span).min()
    if len(span) > 1 and _rms(np.diff(speed, axis=-2)) > _ROUGH * _rms(speed) + floor:
        warn(
            "The frames are too far apart to tell how fast the motion is, so the moved velocities "
            "are rough; the positions are exact. Write ten frames or more to a cycle, or give "
            "move() the true velocity= and spin=."
        )
    return np.gradient(positions, times, axis=-2, edge_order=2 if len(span) > 1 else 1)


def spins(rotations: Floats, times: Floats, noise: float = 0) -> Floats:
    """From rotation vectors. Only a step about a fixed axis may be more than half a turn."""
    from scipy.spatial.transform import Rotation

    before, after = rotations[..., :-1, :], rotations[..., 1:, :]
    start, end = (Rotation.from_rotvec(np.array(v).reshape(-1, 3)) for v in (before, after))
    steps = (end * start.inv()).as_rotvec().reshape(after.shape)
    lengths = np.linalg.norm(rotations, axis=-1)
    if lengths.max() > np.pi * (1 + 1e-12):  # the angle has not been wrapped, so it counts turns
        askew = np.linalg.norm(np.cross(before, after), axis=-1)
        coaxial = askew <= 1e-12 * lengths[..., :-1] * lengths[..., 1:]
        steps = np.where(coaxial[..., None], after - before, steps)
    swept = np.concatenate([np.zeros_like(steps[..., :1, :]), steps.cumsum(axis=-2)], axis=-2)
    return velocities(swept, times, noise)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
