"""How a run is cut into chunks."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral

_PARTICLES_PER_BATCH = 250_000
# With more, the allocator hands a batch's memory back, and the next batch must fault it in again.
_BYTES_PER_BATCH = 12 * 2**20
_FRAMES_PER_BATCH = 256
_LEAST_BATCHES = 4
_PARTICLES_PER_HDF5_CHUNK = 2**18


def checked_chunks(chunks: Mapping[str, int] | None, dims: Collection[str]) -> dict[str, int]:
    """The user's `chunks=`, in which -1 means a whole dimension."""
    if chunks is None:
        return {}
    if not isinstance(chunks, Mapping):
        raise TypeError(f"chunks must be a mapping such as {{'time': 10}}, not {chunks!r}")
    for dim, size in chunks.items():
        if dim not in dims:
            raise ValueError(f"chunks names {dim!r}, but the dimensions are {', '.join(dims)}")
        if not isinstance(size, Integral) or isinstance(size, bool) or not (size > 0 or size == -1):
            raise ValueError(f"chunks[{dim!r}] must be a positive integer or -1, not {size!r}")
    return {dim: int(size) for dim, size in chunks.items()}


def even_chunks(length: int, size: int) -> tuple[int, ...]:
    """Chunks of `size`, and what is left over."""
    if size == -1 or length <= size:
        return (length,)
    whole, rest = divmod(length, size)
    return (size,) * whole + ((rest,) if rest else ())


def frames_per_text_batch(particles: int, frame_bytes: float) -> int:
    """How many frames of this size one task should parse."""
    return min(
        _PARTICLES_PER_BATCH // max(particles, 1), int(_BYTES_PER_BATCH / max(frame_bytes, 1))
    )


def frame_batches(frames: int, size: int, alone: Collection[int] = ()) -> tuple[int, ...]:
    """Chunks along time of at most `size` frames, and enough of them to keep several cores busy.

    They are even, as Zarr needs, except that a damaged frame is `alone`, so that it does not take
    its neighbours with it.
    """
    size = max(1, min(size, _FRAMES_PER_BATCH, math.ceil(frames / _LEAST_BATCHES)))
    chunks: list[int] = []
    done = 0
    for single in sorted({*alone, frames}):
        if single > done:
            chunks += even_chunks(single - done, size)
        chunks += [1] * (single < frames)
        done = single + 1
    return tuple(chunks) or (0,)


def hdf5_chunk_width(particles: int) -> int:
    """Equal shares of a frame, since HDF5 gives a short last chunk as much room as a whole one."""
    return (
        math.ceil(particles / math.ceil(particles / _PARTICLES_PER_HDF5_CHUNK)) if particles else 1
    )
