"""A unit ball and the faces of a polyhedron, edge by edge; docs/methods.md has the formulas.

A face runs anticlockwise seen from outside. `h` is its signed distance from the centre, `p` is an
edge's signed distance within the face from the foot of the centre, and the edge runs from `start`
to `end` along its own line, measured from the point nearest to the centre.
"""

import numpy as np

from .._types import Floats
from ._angles import half_plane_angle


def volume_before_edge(h: Floats, p: Floats, start: Floats, end: Floats) -> Floats:
    """The signed volume of the ball in the pyramid on the foot and the edge.

    Its sum over a closed surface is the volume inside, wherever the centre lies.
    """
    height, distance = np.abs(h), np.abs(p)
    volume = _lit(height) * plane_angle(distance, start, end)
    volume -= _tilted_angle(height, distance, start, end)
    volume -= chord_term(height, distance, start, end)
    volume *= np.sign(h) * np.sign(p) / 3
    return volume


def volume_behind_edge(height: Floats, p: Floats, start: Floats, end: Floats) -> Floats:
    """The signed volume of the ball that the foot and the edge hide from the centre.

    Its sum round a face at 0 <= `height` <= 1 is the face's shadow. That is well-conditioned
    unless the centre is close to an edge.
    """
    distance = np.abs(p)
    volume = (1 - _lit(height)) * plane_angle(distance, start, end)
    room = 1 - height * height - p * p
    at = np.flatnonzero((room > 0) & (np.square(np.maximum(np.maximum(start, -end), 0)) < room))
    heights = np.broadcast_to(height, p.shape).ravel().take(at)
    volume.ravel()[at] += chord_term(heights, distance.take(at), start.take(at), end.take(at))
    volume *= np.sign(p) / 3
    return volume


def chord_term(height: Floats, distance: Floats, start: Floats, end: Floats) -> Floats:
    """What the part of an edge inside the ball adds to three times the hidden volume."""
    half = np.sqrt(np.maximum(1 - height * height - distance * distance, 0))
    start, end = (np.maximum(np.minimum(t, half), -half) for t in (start, end))
    term = _lit(height) * plane_angle(distance, start, end)
    term -= _tilted_angle(height, distance, start, end)
    term -= height * distance * (end - start) / 2
    return term


def plane_angle(distance: Floats, start: Floats, end: Floats) -> Floats:
    """The angle that an edge subtends at the foot."""
    return half_plane_angle(distance * (end - start), distance * distance + start * end)


def _tilted_angle(height: Floats, distance: Floats, start: Floats, end: Floats) -> Floats:
    """`plane_angle`, less the solid angle that the foot and the edge subtend at the centre."""
    height2, distance2 = height * height, distance * distance
    nearest = height2 + distance2
    first, last = np.sqrt(nearest + start * start), np.sqrt(nearest + end * end)
    return half_plane_angle(
        height * distance * np.abs(end * first - start * last),
        distance2 * first * last + height2 * start * end,
    )


def _lit(height: Floats) -> Floats:
    """One less the volume of the cap beyond `height`, over that of half the ball."""
    height = np.minimum(height, 1)
    return height * (1.5 - 0.5 * height * height)
