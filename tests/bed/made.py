"""Beds of known density and outline, carved from lattices of spheres of diameter 1."""

import numpy as np
from scipy.spatial.transform import Rotation

import packing3d_xr as p3

SIMPLE, CLOSE = np.pi / 6, np.pi * np.sqrt(2) / 6


def centres_of(particles):
    return np.column_stack([particles[axis] for axis in "xyz"]).astype(float)


def turned(centres, seed):
    return Rotation.random(random_state=np.random.default_rng(seed)).apply(centres)


def endless(reach, seed=0):
    """The centres within `reach` of the origin, of a close packing whose planes lie askew."""
    centres = centres_of(p3.examples.face_centred_cubic(int(reach * np.sqrt(2)) + 2, 0.5))
    centres = turned(centres - centres.mean(axis=0), seed)
    return centres[np.linalg.norm(centres, axis=1) < reach]


def carved(inside, reach, seed=0):
    centres = endless(reach, seed)
    return p3.from_arrays(centres[inside(*centres.T)], 0.5)


def boxed(particles, periodic="x y z", **sides):
    """With a simulation box: each of x, y and z is a length from 0, and the rest are tilts."""
    box = {f"box_{name}_max" if len(name) == 1 else f"box_{name}": v for name, v in sides.items()}
    box |= {f"box_{axis}_min": 0.0 for axis in "xyz"}
    return particles.assign(box).assign_attrs(periodic=periodic)
