"""Imports follow the table in docs/architecture.md."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import packing3d_xr as p3

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "packing3d_xr"


def documented_layers():
    rows = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.M
    )
    return {part: rank for rank, row in enumerate(rows) for part in re.findall(r"`(\w+)", row)}


def imports():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        package = ".".join(["packing3d_xr", *parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((parts[0], f"{module}.{alias.name}") for alias in node.names)


def test_imports_point_only_up_the_table():
    rank = documented_layers()
    inner = {
        (user, name.split(".")[1]) for user, name in imports() if name.startswith("packing3d_xr.")
    }
    assert len(inner) > 30
    assert not {
        (user, used) for user, used in inner if user != "__init__" and rank[used] > rank[user]
    }
    assert not {used for user, used in inner if user == "_io"} & {"_meshes", "geometry"}


def test_geometry_knows_only_numpy():
    used = {name.split(".")[0] for user, name in imports() if user == "geometry"}
    assert used <= {"numpy", "packing3d_xr", *sys.stdlib_module_names}


def test_the_engine_knows_no_labels_or_graphs():
    used = {name.split(".")[0] for user, name in imports() if user == "_sharing"}
    assert "numpy" in used
    assert not used & {"xarray", "dask"}


def test_the_reference_covers_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    modules = {
        "": p3,
        "examples.": p3.examples,
        "geometry.": p3.geometry,
        "plot.": p3.plot,
        "shapes.": p3.shapes,
    }
    for prefix, module in modules.items():
        for name in module.__all__:
            assert re.search(rf"`{prefix}{name}\b", reference), name
