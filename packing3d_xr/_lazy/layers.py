"""Arrays from hand-written tasks, for what `blockwise` cannot express."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
from dask.highlevelgraph import HighLevelGraph


def derived(source: Any, name: str, tasks: dict[Any, Any], chunks: Sequence[Any]) -> da.Array:
    """The array that `tasks` make from the chunks of `source`, which is of the same type."""
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[source])
    return da.Array(graph, name, chunks, meta=source)
