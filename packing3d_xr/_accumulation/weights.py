"""Counting particles by number or mass. Each is spread evenly through its particle's volume."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._dataset import ParticleFault, listed
from .._sharing.spheres import sphere_volume
from .._types import Array, Floats, Indices
from .._warnings import Doubt
from ..shapes._shape import Block
from .evidence import Evidence

WEIGHTS = ("volume", "number", "mass")


@dataclass(frozen=True)
class Weighing:
    inputs: tuple[str, ...]
    """`mass` or `density`; neither for a weight by number."""

    def per_volume(
        self, block: Block, whole: Floats, columns: list[Array], evidence: Evidence
    ) -> Floats:
        """The weight in a unit volume of each row, whose body has the volume `whole`."""
        solid = whole > 0
        amount: Floats | float = 1.0
        if self.inputs:
            amount = np.where(solid, columns[0].astype(np.float64, copy=False), 0)
            if (faulty := ~np.isfinite(amount) | (amount < 0)).any():
                at = int(faulty.argmax())
                rule = "a weight must be finite and not negative"
                raise ParticleFault(at, f"{self.inputs[0]!r} is {amount[at]}, but {rule}")
            if self.inputs == ("density",):
                return amount
            if block.body is not None:
                amount = _body_mass(block.body, amount, block.spheres.radius, whole, evidence)
        return np.divide(amount, whole, out=np.zeros(len(whole)), where=solid)


def weighing_of(particles: xr.Dataset, weight: str, clumps: bool) -> Weighing | None:
    if not isinstance(weight, str) or weight not in WEIGHTS:
        raise ValueError(f"weight must be 'volume', 'number' or 'mass', not {weight!r:.80}")
    if weight != "mass":
        return None if weight == "volume" else Weighing(())
    # Codes disagree on what the mass of a clump's member is, but not on its density.
    for name in ("density", "mass") if clumps else ("mass", "density"):
        if name in particles.variables and particles[name].dtype.kind in "fiu":
            return Weighing((name,))
    raise ValueError(
        f"weight='mass' needs a 'mass' or a 'density' variable; there are {listed(particles)}. "
        "Add one, as in particles.assign(density=xr.where(particles.type == 1, 2500, 7800))"
    )


def _body_mass(
    body: Indices, mass: Floats, radius: Array, whole: Floats, evidence: Evidence
) -> Floats:
    """Members that all have one mass have their clump's, as LIGGGHTS writes it. Others add up."""
    real = whole > 0
    differ = np.bincount(body, real & (mass != mass[body]), len(body))[body] > 0
    total = np.where(differ, np.bincount(body, mass, len(body))[body], mass)
    if real.any():
        # Equal members that each had their own mass would show one density, and their clumps not.
        own = (mass / np.maximum(sphere_volume(radius.astype(np.float64)), 1e-300))[real]
        assumed = total[real] / whole[real]
        if np.ptp(own) < 0.01 * own.max() and np.ptp(assumed) > 0.1 * assumed.max():
            evidence.note(_OWN_MASSES)
    return total


_OWN_MASSES = Doubt(
    "masses",
    "Equal masses in a clump were each read as the whole clump's, as LIGGGHTS writes them, but "
    "these look like the members' own. Add a 'density' variable, which weight='mass' then uses.",
)
