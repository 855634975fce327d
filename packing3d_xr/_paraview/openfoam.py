"""`write_openfoam`: fields as the files in a case's time folders."""

import gzip
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import xarray as xr

from .._fields import is_unstructured
from .._files import replacing
from .._meshes import UnstructuredMesh
from .._types import Array
from . import frames

_MARK = "written by packing3d_xr"
_WORD = re.compile(r"[A-Za-z_][\w.:+-]*", re.ASCII)
_POWER = re.compile(r"(kg|m|s|K)\^?(-?\d*)")
# A field must name these kinds of patch as the mesh does.
_CONSTRAINT = re.compile(r"empty|wedge|symmetry\w*|cyclic\w*|processor\w*|nonConformal\w*|overset")


def write_openfoam(
    field: xr.DataArray | xr.Dataset,
    case: str | os.PathLike[str],
    *,
    dimensions: Sequence[float] | None = None,
) -> list[Path]:
    """Write results on an OpenFOAM case's own mesh into its time folders.

    Each variable becomes ``CASE/TIME/NAME``, with zero gradient at the boundary. Files that this
    function did not write are never replaced, and none is replaced until all are written.

    Parameters
    ----------
    field : xarray.DataArray or xarray.Dataset
        Results on all of ``UnstructuredMesh(case)``, with no NaN. Use ``.rename`` to choose the
        file's name. ``Ux``, ``Uy`` and ``Uz`` become the vector ``U``, and each species a file of
        its own. A result with no time goes to the folder ``0``.
    case : path
        The folder that holds ``constant/polyMesh``.
    dimensions : sequence of 7 numbers, optional
        The powers of kg, m, s, K, mol, A and cd. The default follows each variable's units.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> def give_void_fraction(particles, case):
    ...     voids = p3.porosity(particles, p3.UnstructuredMesh(case))
    ...     return write_openfoam(voids.rename("voidfraction"), case)
    """
    data, case = frames.as_dataset(field, "write_openfoam takes a field"), Path(case).expanduser()
    case = case.parent if case.is_file() else case
    if not is_unstructured(data):
        raise ValueError(f"the field must be on the case's cells: UnstructuredMesh({str(case)!r})")
    frames.require_only(data, {"cell", "species"}, "OpenFOAM's fields")
    if dimensions is not None and np.shape(dimensions) != (7,):
        raise ValueError(
            f"dimensions must be 7 powers, as (0, 1, -1, 0, 0, 0, 0), not {dimensions}"
        )
    boundary = _boundary(case)
    _check_cells(data, case)

    written, made = [], []
    try:
        with ExitStack() as drafts:
            for folder, frame in zip(_folders(data, case), frames.frames_of(data), strict=True):
                if not folder.exists():
                    folder.mkdir()
                    made.append(folder)
                for name, (values, units) in _columns(frame).items():
                    written.append(file := _destination(folder, name))
                    powers = _powers(name, units) if dimensions is None else dimensions
                    text = _text(file, values, powers, boundary)
                    drafts.enter_context(replacing(file)).write_text(text, "utf-8")
    except BaseException:
        for folder in made:  # a solver would take an empty one for its latest time
            with suppress(OSError):
                folder.rmdir()
        raise
    return written


def _boundary(case: Path) -> str:
    """The entries of a field's `boundaryField`."""
    file = case / "constant" / "polyMesh" / "boundary"
    if file.is_file():
        content = file.read_bytes()
    elif (packed := file.with_suffix(".gz")).is_file():
        content = gzip.decompress(packed.read_bytes())
    else:
        raise FileNotFoundError(f"{case} is not an OpenFOAM case: there is no {file}")
    text = re.sub(r"/\*.*?\*/|//[^\n]*", "", content.decode(errors="replace"), flags=re.S)
    patches = re.findall(r"([^\s{}();]+)\s*\{(?:[^{}]*?;)?\s*type\s+(\w+)\s*;", text)
    return "".join(
        f"    {name} {{ type {kind if _CONSTRAINT.fullmatch(kind) else 'zeroGradient'}; }}\n"
        for name, kind in patches
    )


def _check_cells(data: xr.Dataset, case: Path) -> None:
    """The file is a bare list, so values in another order would be taken without a word."""
    cells = UnstructuredMesh(case).cell_volume
    if data.sizes["cell"] != cells.size:
        raise ValueError(f"the field has {data.sizes['cell']:,} cells, but {case} {cells.size:,}")
    same = np.array_equal(data["cell"], np.arange(cells.size))
    if same and data.coords.keys() >= {*"xyz"}:
        ours, theirs = (np.stack([source[name] for name in "xyz"]) for source in (data, cells))
        ours, theirs = (at - at.mean(axis=1, keepdims=True) for at in (ours, theirs))
        scale = np.abs(ours).max() / (np.abs(theirs).max() or 1)
        same = np.allclose(ours, theirs * scale, 0, 1e-3 * np.abs(ours).max())
    if not same:
        raise ValueError(f"the field's cells are not those of {case}, or not in its order")


def _folders(data: xr.Dataset, case: Path) -> list[Path]:
    """One for each frame. The case's own spelling of a time, such as 0.10, is kept."""
    present = {}
    for folder in filter(Path.is_dir, case.iterdir()):
        with suppress(ValueError):
            present[f"{float(folder.name):.12g}"] = folder
    times = frames.times_of(data) or list(range(data.sizes.get("time", 1)))
    digits = 7 if "time" in data.coords and data["time"].dtype == np.float32 else 12
    names = [f"{time:.{digits}g}" for time in times]
    if len(set(names)) < len(names):
        raise ValueError("two frames have one time; open the run with repeats='last'")
    return [present.get(name, case / name) for name in names]


def _columns(frame: xr.Dataset) -> dict[str, tuple[Array, str]]:
    """The values and units of each file."""
    variables = frames.by_species(frame, list(map(str, frame.data_vars)))
    size = {"cell": frame.sizes["cell"]}
    arrays = {name: variable.set_dims(size).to_numpy() for name, variable in variables.items()}
    vectors = frames.vectors_among(arrays)
    return {
        name: (values, variables[vectors.get(name, [name])[0]].attrs.get("units", ""))
        for name, values in frames.joined(arrays, vectors).items()
    }


def _destination(folder: Path, name: str) -> Path:
    if not _WORD.fullmatch(name):
        raise ValueError(f"OpenFOAM cannot call a field {name!r}; .rename it to a plain word")
    for file in folder / name, folder / f"{name}.gz":
        if file.is_file():
            with file.open("rb") as stream:
                if _MARK.encode() not in stream.read(400):
                    raise FileExistsError(
                        f"{file} is the case's own, and may hold its boundary conditions; "
                        "move it away, or .rename the field"
                    )
    return folder / name


def _powers(name: str, units: str) -> list[int]:
    powers = dict.fromkeys(["kg", "m", "s", "K", "mol", "A", "cd"], 0)
    for place, part in enumerate(units.split("/")):
        for factor in part.split():
            if match := _POWER.fullmatch(factor):
                powers[match[1]] += int(match[2] or 1) * (-1 if place else 1)
            elif factor not in ("1", "rad"):
                raise ValueError(f"{name!r} is in {units!r}, not in kg, m and s; give dimensions=")
    return list(powers.values())


def _text(file: Path, values: Array, powers: Sequence[float], boundary: str) -> str:
    if values.dtype.kind not in "fiub":
        raise TypeError(f"{file.name!r} must hold numbers, not {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(
            f"{file.name!r} is NaN or infinite in some cells at time {file.parent.name}, which "
            "OpenFOAM cannot read; .fillna(0) gives empty cells a value"
        )
    kind, row = ("scalar", "%r\n") if values.ndim == 1 else ("vector", "(%r %r %r)\n")
    return (
        "FoamFile\n{\n    version 2.0;\n    format ascii;\n"
        f'    class vol{kind.title()}Field;\n    note "{_MARK}";\n    object {file.name};\n}}\n\n'
        f"dimensions [{' '.join(f'{power:g}' for power in powers)}];\n\n"
        f"internalField nonuniform List<{kind}>\n{len(values)}\n(\n"
        f"{row * len(values) % tuple(values.astype(float).ravel().tolist())});\n\n"
        f"boundaryField\n{{\n{boundary}}}\n"
    )
