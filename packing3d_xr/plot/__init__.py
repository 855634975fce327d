"""Pictures of fields with their true cell shapes, and of particles at their true size."""

from ._arrows import arrows
from ._particles import particles
from ._section import section

__all__ = ["arrows", "particles", "section"]
