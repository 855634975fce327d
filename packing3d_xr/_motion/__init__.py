"""Rigid motions of the particles, so that a mesh can follow a moving vessel."""

from .following import relative_to
from .moving import move

__all__ = ["move", "relative_to"]
