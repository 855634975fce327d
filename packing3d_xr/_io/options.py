"""The options of `open_particles`, checked once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from .reading.names import RESERVED

Repeats = Literal["join", "last", "keep"]


@dataclass
class Options:
    fields: Mapping[str, str] | None = None
    radius: float | None = None
    timestep: float | None = None
    chunks: Mapping[str, int] | None = None
    repeats: Repeats | None = None
    shapes: bool = True

    def __post_init__(self) -> None:
        self.fields = _checked_fields(self.fields, self.radius)
        self.radius = _positive(self.radius, "radius")
        self.timestep = _positive(self.timestep, "timestep")
        if self.repeats not in (None, *get_args(Repeats)):
            raise ValueError(f"repeats must be 'join', 'last' or 'keep', not {self.repeats!r}")
        if self.shapes not in (True, False):
            raise TypeError(f"shapes must be True or False, not {self.shapes!r}")


def _checked_fields(fields: Mapping[str, str] | None, radius: float | None) -> dict[str, str]:
    if fields is None:
        return {}
    if not isinstance(fields, Mapping) or not all(
        isinstance(name, str) and name for pair in fields.items() for name in pair
    ):
        raise TypeError(
            f"fields must map names to names, as in {{'radius': 'Rad'}}, not {fields!r}"
        )
    if taken := [name for name in RESERVED if name in fields]:
        raise ValueError(f"fields cannot name a variable {taken[0]!r}, which labels a dimension")
    if radius is not None and {"radius", "diameter"} & fields.keys():
        raise ValueError("both radius= and fields= give the size; pass one of them")
    return dict(fields)


def _positive(value: float | None, name: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or isinstance(value, bool) or not 0 < value < math.inf:
        raise ValueError(f"{name} must be one positive, finite number, not {value!r}")
    return float(value)
