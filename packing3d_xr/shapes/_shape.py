"""What the rest of the package knows of a run's shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import xarray as xr

from .._particles.simulation_box import SimulationBox, simulation_box
from .._sharing import Spheres
from .._types import Array
from .._warnings import Doubt, warn
from ._block import Block
from ._names import AXES, BODY, DIMENSIONS, KIND, LIBRARY, PER_PARTICLE
from ._rows import Rows
from ._shaped_block import ShapedBlock

__all__ = ["Block", "Shape", "shape_of", "shape_variables"]


def _warn_now(doubt: Doubt) -> None:
    warn(str(doubt.message))


@dataclass(frozen=True)
class Shape:
    """Small and picklable, so that it can travel to the tasks."""

    method: str = "exact"
    names: tuple[str, ...] = ()
    """The variables that describe each row."""
    libraries: tuple[str, ...] = ()
    box: SimulationBox | None = None
    """Only if it is periodic, and rows depend on one another."""

    @property
    def plain(self) -> bool:
        """Whether these are spheres, simply added up."""
        return not self.names and self.method != "union"

    @property
    def whole_frames(self) -> bool:
        """Whether rows depend on one another, so that a block must hold all of each frame."""
        return BODY in self.names or self.method == "union"

    @property
    def dimensions(self) -> int:
        return 2 if DIMENSIONS in self.names else 3

    def inputs(self, particles: xr.Dataset) -> list[xr.DataArray]:
        """What `block` needs besides x, y, z and radius, to be broadcast against those."""
        return [particles[name] for name in self.names + (self.box.names if self.box else ())]

    def block(
        self,
        spheres: Spheres,
        inputs: Sequence[Array],
        frames: int,
        note: Callable[[Doubt], None] = _warn_now,
    ) -> Block:
        """Bad values raise `ParticleFault`, here or while the pieces are made.

        `note` takes the doubts, for a caller that tells each once for a whole result.
        """
        if self.plain or not len(spheres.radius):
            return Block(spheres, self.method)
        rows = Rows(spheres, dict(zip(self.names, inputs, strict=False)), self.libraries, frames)
        box = None
        if self.box:
            values = [column[:: rows.per_frame] for column in inputs[len(self.names) :]]
            box = self.box.vectors(values)[1], self.box.periodic
        return ShapedBlock(rows, self.method, box, note)


def shape_of(particles: xr.Dataset, method: str = "exact") -> Shape:
    """The shape that a Dataset's variables describe, found without reading them."""
    names: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ()
    if KIND in particles.variables:
        names = tuple(name for name in (*PER_PARTICLE, DIMENSIONS) if name in particles.variables)
        libraries = tuple(particles[n].attrs.get("templates", "{}") for n in _libraries(particles))
    if names and method == "tangent":
        raise ValueError("method='tangent' is only for spheres; use the default for other shapes")
    if method == "union" and AXES[0] in names:
        raise ValueError("method='union' is for spheres and clumps, but these have semi-axes")
    box = simulation_box(particles) if Shape(method, names).whole_frames else None
    return Shape(method, names, libraries, box if box and box.periodic else None)


def shape_variables(particles: xr.Dataset) -> list[str]:
    """The variables to keep, with the Dataset's attributes, for its shape to survive."""
    box = simulation_box(particles)
    return [*shape_of(particles).names, *_libraries(particles), *(box.names if box else ())]


def _libraries(particles: xr.Dataset) -> list[str]:
    return [name for name in map(str, particles.variables) if name.startswith(LIBRARY)]
