"""The slips that sums can show, one function each. docs/warnings.md explains their limits."""

import numpy as np

from .._particles.doubts import FLAT, are_flat
from .._sharing.spheres import sphere_volume
from .._warnings import ABSTAIN, Doubt
from .case import SEVERAL, Case

NO_PARTICLES = ABSTAIN._replace(
    message="No frame holds any particles. Check the condition given to select(), and its units."
)


def flat_run(case: Case) -> Doubt | None:
    flat = case.shape.plain and are_flat(case.columns, case.radius)
    return FLAT._replace(unanimous=not case.last) if flat else None


def wrong_period(case: Case) -> Doubt | None:
    if (space := case.space) is None:
        return None
    for axis in space.periodic:
        period, folded = space.widths[axis], case.share_within[axis] < 0.95
        cause, length = None, space.run_lengths[axis]
        if space.run_periodic is not None and axis not in space.run_periodic:
            cause = "the run is not periodic there" if folded else None
        elif length and (folded or space.run_periodic):
            low, high = length
            # A box that changes has its own period in each frame, of which this may be one.
            if not low * 0.999 < period < high * 1.001:
                cause = f"the run's box is {low:.6g}{f' to {high:.6g}' * (high > low)} long"
        if cause:
            return Doubt(
                "overfull",
                f"The mesh wraps {'xyz'[axis]} with a period of {period:.6g}, but {cause}, so "
                "solid lands in the wrong cells. Use periodic= only on a mesh that spans one whole "
                "period.",
            )
    return None


def outside_vessel(case: Case) -> Doubt | None:
    if case.space is None or not case.space.vessel or not (case.empty or case.cells_are_telling):
        return None
    if np.count_nonzero(near := case.within.all(axis=0)) < max(4, near.size / 20):
        return None
    expected = sphere_volume(case.radius[near]).sum() / near.size * case.particles
    found, room = case.solid.sum(), case.cell_volume.sum()
    if found > 0.1 * expected * case.cells_sampled or found > 0.1 * room or case.selective:
        return None
    return Doubt(
        "missed",
        "The particles lie within the bounds of the Surface, but outside the space that it "
        "encloses. A watertight file is often the metal of the wall: use Surface(...).cavity() for "
        "the space inside it.",
        unanimous=True,
    )


def missed(case: Case) -> Doubt | None:
    if case.space is None or not case.empty or not case.radius.any():
        return None
    if case.selective and case.within.all(axis=0).any():
        return None
    return Doubt(
        "missed",
        f"No particle touches the mesh or region in any frame. {case.places} Check its position, "
        "axis and units against bounds(particles).",
        unanimous=True,
    )


def wrong_units(case: Case) -> Doubt | None:
    if case.space is None or case.within_bed or min(case.particles, len(case.radius)) < SEVERAL:
        return None
    size, mesh = 2 * float(np.add.reduce(case.radius)) / len(case.radius), case.space.widths
    bed = [high - low + size for low, high in case.extent]
    far_wider = sum(mesh[axis] > 30 * bed[axis] for axis in range(3))
    if max(mesh) < size / 10:
        fault = "far smaller than one particle"
    elif far_wider >= 2 and (case.space.size > 1 or case.figure != "amount"):
        # A large mesh with fine cells may be waiting for a few particles to spread.
        if case.cells_occupied > 8 * case.cells_sampled:
            return None
        fault = "far larger than the bed"
    else:
        return None
    return Doubt(
        "units",
        f"The mesh or region is {fault}. {case.places} Give it in the particles' own units.",
        unanimous=not case.last,
    )


def overfull(case: Case) -> Doubt | None:
    """Solid beyond a cell's volume can only be overlap, of which soft contacts make a little."""
    solid, room, space = case.solid, case.cell_volume, case.space
    if not np.count_nonzero(solid > room) or not case.cells_are_telling:
        return None
    folded = space and any(case.share_within[axis] < 0.95 for axis in space.periodic)
    particle = 0 if space is None else sphere_volume(case.radius).mean()
    if case.shape.method == "centre":  # which overfills small cells by design
        solid, room, particle = solid.sum(keepdims=True), room.sum(keepdims=True), 25 * particle
        if room < 4 * particle:
            return None
    large = room >= 4 * particle
    excess = np.maximum(solid - room, 0) * (room > 0)
    if excess @ np.where(large, 100, 30 if folded else 10) <= solid.sum():
        return None
    highest = (solid / np.where(room > 0, room, np.inf)).max()
    cause = (
        "Particles lie beyond the mesh on a periodic axis: use periodic= only on a mesh that spans "
        "one whole period."
        if folded
        else "If the sizes are diameters, halve them: particles.assign(radius=particles.radius / "
        "2). If spheres truly overlap, use shapes.clumps or method='union'."
    )
    return Doubt(
        "overfull",
        f"Solid fractions reach about {highest:.2f}, so particles overlap far more than at "
        f"contacts. {cause}",
    )


def swapped_axes(case: Case) -> Doubt | None:
    """The mesh cuts the bed short on one axis, but would fit it if two were exchanged."""
    if case.space is None or case.within_bed or case.particles < SEVERAL:
        return None
    for axis in (axis for axis in range(3) if case.share_within[axis] < 0.7):
        outline, extent = np.array([case.space.outline, case.extent])
        slack = 0.1 * case.space.widths[axis]
        same_span = np.abs(extent - outline[axis]).max(axis=1) < slack
        spare = (extent[axis] - outline) * [1, -1] > -slack
        for other in np.flatnonzero(same_span & spare.all(axis=1)):
            return Doubt(
                "misplaced",
                f"Much of the solid is outside the mesh, whose {'xyz'[axis]} spans what the bed "
                f"does on {'xyz'[other]}. {case.places} Check which axis is which.",
                unanimous=not case.last,
            )
    return None


def misplaced(case: Case) -> Doubt | None:
    """A sample lies within a bed on the axes where it cuts it. A slip also sticks out there."""
    if case.space is None or case.within_bed or (case.figure == "amount" and case.space.size == 1):
        return None
    cut = [axis for axis in range(3) if axis not in case.space.periodic]
    if not (short := [axis for axis in cut if case.share_within[axis] < 0.8]):
        return None
    inside = case.within[cut].all(axis=0)
    if not SEVERAL / 2 <= (count := np.count_nonzero(inside)) < inside.size / 2:
        return None
    (low, high), (least, greatest) = np.transpose(case.space.outline), np.transpose(case.extent)
    middle = (case.centres.compress(inside, axis=1).mean(axis=1) - low) / (high - low)
    lopsided = np.abs(middle - 0.5) > max(0.15, 1 / np.sqrt(count))
    if not lopsided[short].any():
        return None
    # A field on a window across the free surface is right in every cell, so it needs more proof.
    covered = np.minimum(high, greatest) - np.maximum(low, least)
    if case.figure != "index" and np.count_nonzero(covered < 0.6 * (high - low)) < 2:
        return None
    return Doubt(
        "misplaced",
        f"Most of the solid is outside the mesh, and much of the mesh is outside the bed. "
        f"{case.places} Check its axis and centre. If a part is meant, select() it first.",
        unanimous=not (case.last and case.figure == "index"),
    )


def nothing_to_compare(case: Case) -> Doubt | None:
    if case.figure != "index" or case.space is None or case.empty or case.cells_sampled < 1:
        return None
    cells, size = case.cells_occupied, case.space.size
    if size == 1:
        message = "The mesh has one cell, so a mixing index is NaN. Divide it with cells=."
    elif cells == 1 or cells <= min(8, size / 20):
        message = (
            f"Only {cells} of the {size:,} cells hold solid, too few for a mixing index. "
            f"{case.places} Fit the mesh to the bed, or use smaller cells."
        )
    elif sum(map(bool, case.amounts)) < 2:
        message = (
            "The mesh holds only one species, so a mixing index is NaN. Check by= and labels=."
        )
    else:
        return None
    return Doubt("few", message, unanimous=size > 1)


def poor_baseline(case: Case) -> Doubt | None:
    """Compare the random variance by count with an estimate of that by the pieces' own sizes."""
    if not case.count or isinstance(case.moments, int | float) or not case.cells_are_telling:
        return None
    total = sum(case.amounts)
    shares = [amount / (total + 1e-300) for amount in case.amounts]
    if not (segregated := sum(share * (1 - share) for share in shares)) > 1e-9:
        return None
    piece = [[square / (weight + 1e-300)] for weight, square in case.moments.T.tolist()]
    squares = np.minimum(case.weights, piece)
    squares *= case.weights
    own = squares.dot(case.occupied / (np.add.reduce(case.weights) + 1e-300)).tolist()
    every = sum(own)
    by_pieces = sum(
        (1 - share) ** 2 * mine + share**2 * (every - mine)
        for share, mine in zip(shares, own, strict=True)
    ) / (segregated * total)
    per_cell = case.count * case.cells_sampled / case.cells_occupied
    if abs(by_pieces - 1 / per_cell) <= 0.05 * abs(1 - 1 / per_cell):
        return None
    # A vessel that is still filling has few particles to a cell, for a while.
    packed = case.solid @ (case.solid > 0.4 * case.cell_volume) > case.solid.sum() / 2
    return Doubt(
        "baseline",
        f"With about {per_cell:.2g} particles to a cell, the default baseline, 'count', puts the "
        "Lacey and Kramer indices out by 5% or more. Use baseline='partial', which is right on any "
        "mesh, or larger cells.",
        unanimous=not (packed and case.last),
    )
