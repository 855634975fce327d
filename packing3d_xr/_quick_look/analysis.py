"""Measuring a run on its planned mesh, reading each frame once and cutting it once."""

import argparse
import re
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._accumulation import cell_sums, mean_over
from .._bed.density import density_and_solid
from .._bed.doubts import NO_INTERIOR
from .._dataset import length_unit
from .._measures.mixing import indices_of, mixture_sums
from .._measures.results import labelled, usable_volume
from .._meshes import layout_of
from .._particles.species import species_labels
from .._warnings import warn
from .console import Progress, say
from .plan import Plan, plan_for
from .sample import sample_of, with_species

MISSED = 0.02
"""The share of a frame's solid that the mesh, or the species, may leave out unremarked."""


class Look(NamedTuple):
    """All that is known of a run."""

    sample: xr.Dataset
    """Some frames in memory, from the first to the last, with no species added."""
    basis: xr.Dataset
    """The sample from which the species were decided. Under `--watch` it is an earlier one."""
    plan: Plan
    results: xr.Dataset
    """What is saved, and for each frame the shares of solid `outside` and `unclassed`."""


def look_at(run: xr.Dataset, options: argparse.Namespace, outgrown: Plan | None = None) -> Look:
    """Plan from a sample of the frames and measure them all; again, if the sample misled."""
    look = _look_with(run, sample_of(run), options, outgrown)
    unseen = ~np.isin(run["time"], look.sample["time"])
    missed = np.where(unseen, shortfall(look.results, options), 0)
    if missed.max() > MISSED:
        worst = np.argsort(missed)[-3:]
        say("The particles go beyond those of the sampled frames, so measuring again")
        look = _look_with(run, sample_of(run, worst), options, outgrown)
    return look


def _look_with(
    run: xr.Dataset, sample: xr.Dataset, options: argparse.Namespace, outgrown: Plan | None
) -> Look:
    if not sample.sizes["time"]:
        raise ValueError(f"there are no particles in {run.attrs['source']}")
    plan = plan_for(run, sample, options, outgrown)
    lazy = measures(with_species(run, sample, options.by), plan, options)
    with Progress("Measuring"):
        return Look(sample, sample, plan, computed(lazy))


def computed(results: xr.Dataset) -> xr.Dataset:
    with warnings.catch_warnings():
        # A run often starts as a cloud. The summary says which frames have no bulk density.
        warnings.filterwarnings("ignore", re.escape(str(NO_INTERIOR.message)))
        return results.compute()


def shortfall(results: xr.Dataset, options: argparse.Namespace) -> np.ndarray:
    """For each frame, the share of its solid that another plan might take in."""
    outside = 0 if options.vessel else results["outside"]
    unclassed = results["unclassed"] if options.by in (None, "type") else 0
    return np.nan_to_num(np.maximum(outside, unclassed) + 0 * results["outside"].to_numpy())


def warn_of_gaps(results: xr.Dataset, options: argparse.Namespace) -> None:
    outside, unclassed = (results[name].fillna(0) for name in ("outside", "unclassed"))
    if options.vessel and (least := results["outside"].min().item()) > 0.5:
        warn(
            f"at least {least:.0%} of the solid lies outside the vessel in every frame. Check "
            "--vessel-scale, and that the file holds the cavity and not the metal of the wall"
        )
    elif not options.vessel and (most := outside.max().item()) > MISSED:
        warn(
            f"up to {most:.0%} of a frame's solid lies outside the mesh, and counts only toward "
            "bed_density. If it is not strays, give --vessel or choose a mesh in Python"
        )
    if (most := unclassed.max().item()) > 1e-9:
        warn(
            f"up to {100 * most:.2g}% of a frame's solid has no species, and is left out of the "
            "mixing. It entered after the frame in which they were decided; try --by type"
        )


def measures(run: xr.Dataset, plan: Plan, options: argparse.Namespace) -> xr.Dataset:
    """Densities, fill and mixing for each frame, and the mean field, lazily."""
    mesh, cells = plan.mesh, list(layout_of(plan.mesh).sizes)
    bulk, solid = density_and_solid(run, options.margin, options.method)
    bulk = bulk.reset_coords(drop=True)
    if plan.dimensions == 2:
        solid = solid * np.ptp(plan.sides["z"])
    held, growth = plan.box.held(run)

    sums, classed, results = _sums(held, plan, options.method)
    volume = sums["volume"].sum("species", skipna=False) if "species" in run else sums["volume"]
    room = layout_of(mesh).volumes
    inside = (volume if room.all() else volume * (room > 0)).sum(cells, skipna=False)
    inside = inside.reset_coords(drop=True)
    unclassed = 1 - classed / inside.where(inside > 0) if classed is not None else 0 * inside
    if growth is not None:
        # Moving the members of a clump changes their union, so the true total is used instead.
        inside = solid.fillna(0) if "shape_body" in run or options.union else inside
        volume = volume * growth
    overall = inside * (1 if growth is None else growth) / room.sum()
    # An interior may be looser than the rest, but no bed is larger than the mesh that holds it.
    fill = (overall / bulk).clip(max=1).where(overall > 0, 0)
    fraction = mean_over(volume, "time") / usable_volume(sums)

    of = "vessel" if plan.has_top else "mesh"
    results = [
        labelled(bulk, "bed_density", "bulk solid fraction"),
        labelled(fill, "fill_level", f"share of the {of} that the bed fills"),
        *([_depth(fill, plan, run)] if plan.up and not plan.has_top else []),
        labelled(overall, "packing_density", "solid fraction of the whole mesh"),
        *results,
        labelled(fraction, "volume_fraction", "mean solid fraction"),
        (1 - inside / solid).rename("outside"),
        unclassed.rename("unclassed"),
    ]
    attrs = {"source": run.attrs["source"], "mesh": repr(mesh), "up": plan.up or "unknown"}
    found = xr.Dataset({result.name: result for result in results}, attrs=attrs)
    return found.assign_coords({n: c for n, c in run.coords.items() if c.dims == ("time",)})


def _sums(
    run: xr.Dataset, plan: Plan, method: str
) -> tuple[xr.Dataset, xr.DataArray | None, list[xr.DataArray]]:
    """The per-cell sums, the solid that has a species, and the mixing indices."""
    if "species" not in run:
        return cell_sums(run, plan.mesh, method, figure=None), None, []
    species = run["species"]
    labels = species_labels(run, species, None).to_numpy()
    known = len(labels)
    if labels.dtype.kind in "fiu":
        # Particles of no species get a label of their own, since they still count as solid.
        spare = labels.max().item() + 1
        species, labels = species.where(species.isin(labels), spare), np.append(labels, spare)
    # The usual baseline diverges in a dilute frame, as when a vessel fills.
    sums = mixture_sums(
        run, plan.mesh, by=species, labels=labels, baseline="partial", method=method, checked=False
    )
    classed = sums.isel(species=slice(known))
    indices = indices_of(classed, plan.mesh, ["lacey", "segregation_intensity"], "partial")
    solid = classed["volume"].sum(["species", *layout_of(plan.mesh).sizes], skipna=False)
    return sums, solid.reset_coords(drop=True), list(indices.data_vars.values())


def _depth(fill: xr.DataArray, plan: Plan, run: xr.Dataset) -> xr.DataArray:
    depth = fill * np.ptp(plan.sides[plan.vertical])
    return labelled(depth, "bed_depth", "mean depth of the bed", length_unit(run))
