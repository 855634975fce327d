"""Particles that are not spheres.

Each function returns the Dataset with ``shape_*`` variables added, which every measure then uses.
``particles.drop_vars("shape_kind")`` gives the plain spheres back.
"""

from ._constructors import clumps, discs, ellipsoids, polyhedra, superquadrics

__all__ = ["clumps", "discs", "ellipsoids", "polyhedra", "superquadrics"]
