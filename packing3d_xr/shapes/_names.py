"""The variables that make a shape."""

from enum import IntEnum

KIND, BODY = "shape_kind", "shape_body"
AXES = ("shape_a", "shape_b", "shape_c")
BLOCKINESS = ("shape_n1", "shape_n2")
ORIENTATION = ("shape_qw", "shape_qx", "shape_qy", "shape_qz")
TEMPLATE, SCALE = "shape_template", "shape_scale"
PER_PARTICLE = (KIND, BODY, *AXES, *BLOCKINESS, *ORIENTATION, TEMPLATE, SCALE)

DIMENSIONS = "shape_dimensions"
LIBRARY = "shape_library_"
"""Begins the name of each variable whose attribute "templates" holds some, as JSON.

The rest of the name is a hash of that text, so `xr.concat` keeps the templates of all its runs.
"""


class Kind(IntEnum):
    """The values of `KIND`. The NaN and -1 that fill other rows mean a sphere too."""

    SPHERE = 0
    CLUMP_MEMBER = 1
    ELLIPSOID = 2
    TEMPLATE = 3
    SUPERQUADRIC = 4
    SIZELESS = 5
    """Left out by `where`, from particles with no radius."""
