"""Particles to try things on: real simulations, and lattices whose density is known."""

from ._drum import rotating_drum
from ._hopper import hopper
from ._lattices import face_centred_cubic, simple_cubic

__all__ = ["face_centred_cubic", "hopper", "rotating_drum", "simple_cubic"]
