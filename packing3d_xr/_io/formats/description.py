"""The note that `write_vtk` leaves in a VTK file's field data."""

import json
from typing import Any

from ..reading.errors import Unreadable

#: The name of the array, which holds one JSON text.
NAME = "packing3d_xr"


def parse(text: str) -> dict[str, Any]:
    """The Dataset's "attrs", those of its "variables", and the numbers of this "frame"."""
    try:
        found = json.loads(text)
        return {
            "attrs": dict(found.get("attrs", {})),
            "omit": list(map(str, found.get("omit", []))),
            "variables": {name: dict(attrs) for name, attrs in found.get("variables", {}).items()},
            "frame": {
                name: value if isinstance(value, int) else float("nan" if value is None else value)
                for name, value in found.get("frame", {}).items()
            },
        }
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise Unreadable(f"its {NAME} array is corrupt ({error})") from None
