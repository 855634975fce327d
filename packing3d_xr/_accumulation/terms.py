"""What a measure asks to have summed, and what a block of particles gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._particles.variables import Variable
from .._types import Array, Floats
from ..shapes._shape import Shape
from .evidence import Evidence
from .weights import Weighing


class Terms(NamedTuple):
    """What to sum.

    `function` takes the weights of some pieces, which by default are their volumes, then the
    `inputs` of their particles. It returns one array for each of `names`, the weights first. It
    must be defined at the top of a module, so that it pickles.
    """

    names: tuple[str, ...]
    function: Callable[..., Sequence[Floats]]
    inputs: tuple[Variable, ...] = ()
    counted: bool = False
    """Whether to sum `count` too: the bodies in the mesh, as a total in the first cell."""
    by_body: bool = False
    """Whether all that a clump has in a cell must come as one piece."""


def _volume(volume: Floats) -> list[Floats]:
    return [volume]


VOLUME = Terms(("volume",), _volume)


@dataclass(frozen=True)
class Job:
    """All that a task needs besides its mesh and particles.

    The columns that it takes are x, y, z and radius, then its shape's inputs, the species if it
    has labels, its weighing's inputs, its terms', and the ids if they are floats.
    """

    shape: Shape
    shape_inputs: int
    labels: Array | None
    terms: Terms
    weighing: Weighing | None
    """None for weights that are volumes."""
    pooled: bool
    """Whether frames along the last axis before the particles are summed together."""
    checked: bool
    """Whether to gather evidence on the mesh and the particles."""
    float_ids: bool
    """Arithmetic between frames leaves no other mark."""

    @property
    def sums(self) -> tuple[str, ...]:
        """The terms, then the plain volume if they are weighted otherwise, then the count."""
        solid, count = ["solid"] * (self.weighing is not None), ["count"] * self.terms.counted
        return (*self.terms.names, *solid, *count)

    @property
    def species(self) -> int:
        return 1 if self.labels is None else len(self.labels)


@dataclass(frozen=True)
class Sums:
    """The table of one block, by frame, term, species and cell, and what was noticed on the way."""

    table: Floats
    evidence: Evidence

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.table + other.table, self.evidence + other.evidence)

    def __sizeof__(self) -> int:
        # A cluster decides by this what to move, and when to spill.
        return self.table.nbytes + sum(column.nbytes for column in self.evidence.sample)
