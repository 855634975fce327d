"""The quick look's results in words, as a table and as CSV."""

import csv
from pathlib import Path

import numpy as np
import xarray as xr

from .._dataset import PARTICLE
from .plan import Plan
from .sample import species_names

_FEW = 5


def introduction(run: xr.Dataset) -> str:
    frames, slots = run.sizes["time"], run.sizes[PARTICLE]
    size = f"{frames:,} frames of up to" if frames > 1 else "1 frame of"
    return f"Read {run.attrs['source']}: {size} {slots:,} particles"


def choices(sample: xr.Dataset, plan: Plan) -> str:
    """What was decided for the user."""
    if "species" in sample:
        lines = [f"Species {sample['species'].attrs.get('description', 'as stored')}"]
        names = list(species_names(sample).values())
        if names[0].startswith(("small", "large")) and lines[0].startswith("Species by type"):
            lines[0] += f": {' and '.join(names)}"
    else:
        lines = ["One species, so no mixing; --by can split it"]
    if plan.wall:
        through = ", ".join(f"{name} = {at:g}" for name, at in plan.wall.centre.items())
        kind = "Drum" if plan.is_drum else "Cylinder"
        lines.append(f"{kind} of radius {plan.wall.radius:g} along {plan.wall.axis}, at {through}")
    cells = f"{plan.mesh.size:,} cells" if plan.mesh.size > 1 else "1 cell"
    return "\n".join([*lines, f"Mesh of {cells}: {plan.mesh!r}"])


def headlines(results: xr.Dataset) -> dict[str, str]:
    """The figures that people ask for, in the last frame that has solid in the mesh."""
    filled = results.isel(time=np.flatnonzero(results["packing_density"] > 0))
    if not filled.sizes["time"]:
        return {"Bulk density": "none: there is no solid in the mesh"}
    first, last = filled.isel(time=0), filled.isel(time=-1)
    if np.isnan(last["bed_density"]):
        mean = last["packing_density"].item()
        found = {"Solid fraction": f"{mean:.3g} of the whole mesh"}
    else:
        found = {"Bulk density": _settled(filled["bed_density"].to_numpy())}
        if "bed_depth" in last:
            depth = last["bed_depth"]
            found["Mean depth"] = f"{depth.item():.3g} {depth.attrs.get('units', '')}".strip()
        else:
            of = " of the mesh" if "mesh" in last["fill_level"].attrs["long_name"] else ""
            found["Fill level"] = f"{last['fill_level'].item():.0%}{of}"
    if "lacey" in last and not np.isnan(last["lacey"]):
        found["Lacey index"] = f"{last['lacey'].item():z.2f}"
        if filled.sizes["time"] > 1 and not np.isnan(first["lacey"]):
            found["Lacey index"] += f", from {first['lacey'].item():z.2f}"
    return found


def _settled(density: np.ndarray) -> str:
    """The last value, or the mean of the later half if that only scatters about one level."""
    later = density[len(density) // 2 :]
    if len(later) >= 8:
        first, second = np.array_split(later, 2)
        if abs(first.mean() - second.mean()) < later.std() and 0.0005 < later.std() < 0.02:
            return f"{later.mean():.3f} ± {later.std():.3f}"
    return f"{density[-1]:.3f}"


def summary(results: xr.Dataset, angle: float, every_frame: bool) -> str:
    found = headlines(results)
    if "±" in found.get("Bulk density", ""):
        found["Bulk density"] += " (mean and standard deviation over the later half of the run)"
    if "Lacey index" in found:
        found["Lacey index"] += " (0 is segregated and 1 random, by baseline='partial')"
    if not np.isnan(angle):
        found["Surface slope"] = f"{angle:.0f}°, taking {results.attrs['up']} as up"
    frames = results.sizes["time"]
    lines = ["At the end:"] if frames > 1 else []
    lines += [f"  {name:<16}{value}" for name, value in found.items()]
    if thin := np.count_nonzero(results["bed_density"].isnull() & (results["packing_density"] > 0)):
        where = f" in {thin:,} of the frames" if frames > 1 else ""
        lines.append(
            f"There is no bulk density{where}: the particles are a dilute cloud, or a bed too "
            "small for --margin"
        )
    fractions = results["packing_density"].to_numpy()
    if len(held := fractions[fractions > 0]) and (left := held[-1] / held.max()) < 0.1:
        lines.append(
            f"These figures are of a remnant: the mesh is {100 * left:.2g}% as full as it once was"
        )
    if not every_frame and frames > _FEW:
        results = results.isel(time=np.linspace(0, frames - 1, _FEW).round().astype(int))
        lines.append(
            f"\n{_FEW} of the {frames:,} frames; --table prints all, and --csv saves them:"
        )
    else:
        lines.append("")
    return "\n".join([*lines, *table(results)])


def table(results: xr.Dataset) -> list[str]:
    """A heading, and a line for each frame."""
    times, *others = _columns(results).items()
    columns = {times[0]: [f"{t:.10g}" if isinstance(t, float) else str(t) for t in times[1]]}
    for name, values in others:
        columns[name] = [
            format(v, ".4g" if name.startswith("bed_depth") else "z.4f") for v in values
        ]
    widths = [max(10, len(name), *map(len, cells)) + 2 for name, cells in columns.items()]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return ["".join(map(str.rjust, row, widths)) for row in rows]


def save_csv(results: xr.Dataset, path: Path) -> None:
    """Every digit, with an empty cell for NaN."""

    def cell(value: object) -> object:
        # Times and their names come from the user's files; a spreadsheet must not run them.
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"
        return value if value == value else ""

    columns = _columns(results)
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        csv.writer(file).writerows(map(cell, row) for row in rows)


def _columns(results: xr.Dataset) -> dict[str, list]:
    named = {results["time"].attrs.get("long_name", "time"): results["time"]}
    named |= {name: found for name, found in results.data_vars.items() if found.dims == ("time",)}
    return {
        f"{name} [{found.attrs['units']}]" if "units" in found.attrs else str(name): (
            found.to_numpy().tolist()
        )
        for name, found in named.items()
    }
