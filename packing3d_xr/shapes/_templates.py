"""Users' templates: checked, written as JSON, and made into models in the tasks."""

import codecs
import hashlib
import json
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._sharing.solids.models import Clump, Faceted, Template
from .._types import Array, Floats, Indices

MAX_MEMBERS, MAX_VERTICES = 5_000, 100_000
_MAX_FILE_BYTES = 2**24
_FLAT = 1e-9

Description = dict[str, list[Any]]


class Library:
    """The templates of one JSON text, by key. Each is built when it is first needed."""

    def __init__(self, text: str) -> None:
        self.descriptions = {int(key): value for key, value in json.loads(text).items()}
        self._models: dict[int, Template] = {}

    def model(self, key: int) -> Template:
        if key not in self._models:
            self._models[key] = _built(self.descriptions[key])
        return self._models[key]


@lru_cache(maxsize=64)
def library(text: str) -> Library:
    return Library(text)


def fingerprint(value: object) -> int:
    """Short enough for a float64 to hold exactly."""
    return int.from_bytes(hashlib.sha256(json.dumps(value).encode()).digest()[:6], "big")


def _built(description: Description) -> Template:
    if "spheres" in description:
        spheres = np.array(description["spheres"], np.float64).T
        return Clump(spheres[:3], spheres[3])
    points, triangles = np.array(description["points"]).T, np.array(description["triangles"]).T
    return Faceted(points, triangles)


def described_clump(template: Any) -> Description:
    if isinstance(template, str | os.PathLike):
        try:
            template = _read_spheres(Path(template))
        except ValueError as error:
            raise ValueError(f"{template}: {error}") from None
    spheres = _table(template, 4, "x, y, z and radius for each member", MAX_MEMBERS)
    if (spheres[:, 3] <= 0).any():
        raise ValueError(f"a member's radius is {spheres[:, 3].min():g}, but it must be positive")
    return {"spheres": spheres.tolist()}


def described_polyhedron(template: Any) -> Description:
    if isinstance(template, str | os.PathLike):
        raise ValueError("it is a path; pass Surface(path), or its points for their convex hull")
    triangles = getattr(template, "triangles", None)
    points = template if triangles is None else template.points
    points = _table(points, 3, "x, y and z for each vertex", MAX_VERTICES)
    widths = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < 4 or widths[2] <= _FLAT * widths[0]:
        raise ValueError("it is flat, so those particles have no volume")
    points, triangles = _hull(points) if triangles is None else _welded(points, triangles)
    volume = float(Faceted(points.T, triangles.T).volume)
    if abs(volume) < _FLAT**2:
        raise ValueError("its surface encloses no volume")
    triangles = triangles if volume > 0 else triangles[:, ::-1]
    return {"points": points.tolist(), "triangles": triangles.tolist()}


def _table(values: Any, columns: int, meaning: str, most: int) -> Floats:
    try:
        table = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"it must be a table of numbers: {meaning}") from None
    if table.ndim != 2 or table.shape[1] != columns or not len(table):
        raise ValueError(f"its shape is {table.shape}, but must be (n, {columns}): {meaning}")
    if len(table) > most:
        raise ValueError(f"it has {len(table):,} rows, over the limit of {most:,}")
    if not np.isfinite(table).all():
        raise ValueError("it holds a number that is not finite")
    return table


def _hull(points: Floats) -> tuple[Floats, Indices]:
    from scipy.spatial import ConvexHull

    unit = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    for jitter in 0, 1e-12:
        # Points that lie along an edge can leave triangles too thin to have a sense.
        moved = unit + jitter * np.random.default_rng(0).normal(size=unit.shape)
        hull = ConvexHull(moved)
        a, b, c = moved[hull.simplices.T]
        sense = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1)
        if np.abs(sense).min() > 1e-13:
            break
    return _welded(points, np.where(sense[:, None] > 0, hull.simplices, hull.simplices[:, ::-1]))


def _welded(points: Floats, triangles: Array) -> tuple[Floats, Indices]:
    """The points that are used, each once."""
    triangles = np.asarray(triangles)
    if (
        triangles.dtype.kind not in "iu"
        or triangles.shape[1:] != (3,)
        or not 0 <= triangles.min() <= triangles.max() < len(points)
    ):
        raise ValueError("its triangles must each be three indices of its points")
    points, corners = np.unique(points[triangles.ravel()], axis=0, return_inverse=True)
    return points, corners.reshape(-1, 3)


def _read_spheres(path: Path) -> Floats:
    """Columns of x, y, z and radius, as LIGGGHTS and DEM-Engine take them, with a header or not."""
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise ValueError(f"it is too large for a list of at most {MAX_MEMBERS:,} spheres")
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    lines = [line for whole in text.splitlines() if (line := whole.partition("#")[0].strip())]
    if lines and all(re.search(r"[;\t]", line) and "." not in line for line in lines):
        lines = [re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines]
    rows = [re.findall(r"[^\s,;\"']+", line.lower()) for line in lines]
    if not rows:
        raise ValueError("it lists no spheres")
    names = rows.pop(0) if "x" in rows[0] else ["x", "y", "z", "r"]
    sizes = {"r": 1, "radius": 1, "d": 0.5, "diameter": 0.5}
    size = next((name for name in sizes if name in names), None)
    if size is None or not {"y", "z"} <= set(names):
        raise ValueError(f"its header must name x, y, z and r, not {', '.join(names)}")
    if wrong := [row for row in rows if len(row) != len(names)]:
        raise ValueError(f"the line {' '.join(wrong[0])[:80]!r} is not {', '.join(names)}")
    columns = [names.index(name) for name in ("x", "y", "z", size)]
    table = np.array([[row[at] for at in columns] for row in rows], np.float64)
    return table.reshape(-1, 4) * [1, 1, 1, sizes[size]]
