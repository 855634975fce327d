"""A file's content: its bytes once gzip, byte-order marks and UTF-16 or UTF-32 are undone.

Every offset that a reader keeps counts bytes of the content, not of the file.
"""

import codecs
import copy
import functools
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from .errors import Unreadable

HEAD_BYTES = 4096
MAX_FRAME_BYTES = 16 * 2**30

_BLOCK_BYTES = 2**20
_BOOKMARK_BYTES = 8 * 2**20
_USUAL_EXPANSION = 8
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class CorruptArchive(Unreadable):
    """Gzip finds corruption only at the end, so it casts doubt on all that was read before."""


@contextmanager
def opened(path: str) -> Iterator[BinaryIO]:
    """The file itself, with any failure to read it as `Unreadable`."""
    try:
        with open(path, "rb") as file:  # noqa: PTH123 (a Path costs more than reading a header)
            yield file
    except OSError as error:
        raise Unreadable(f"it cannot be read ({error.strerror or error})") from None


def read(path: str, start: int = 0, stop: int | None = None) -> bytes:
    """The content from `start` to `stop`, or to the end if that comes first."""
    with opened(path) as file:
        if _is_plain(file):
            size = os.fstat(file.fileno()).st_size
            length = max(0, (size if stop is None else min(stop, size)) - start)
            _check_length(length)
            file.seek(start)
            return file.read(length)
        parts, length = [], 0
        for block in _decoded_blocks(file, path, start):
            parts.append(block if stop is None else block[: stop - start - length])
            length += len(parts[-1])
            _check_length(length)
            if start + length == stop:
                break
        return b"".join(parts)


def head(path: str) -> bytes:
    """Enough of the content to tell its format."""
    return read(path, 0, HEAD_BYTES)


def blocks(path: str, start: int = 0) -> Iterator[bytes]:
    """The content from `start` in pieces, the first of them small."""
    with opened(path) as file:
        if _is_plain(file):
            file.seek(start)
            yield file.read(HEAD_BYTES)
            yield from iter(lambda: file.read(_BLOCK_BYTES), b"")
        else:
            yield from _decoded_blocks(file, path, start)


def could_hold(path: str, length: int) -> bool:
    """Whether the content may be `length` bytes long, without inflating it in ordinary cases."""
    size = os.path.getsize(path)  # noqa: PTH202
    if length <= size:
        return True
    with opened(path) as file:
        if length <= _USUAL_EXPANSION * size and not _is_plain(file):
            return True
    return bool(read(path, length - 1, length))


def as_text(raw: bytes) -> str:
    """Decode a name or a header. Windows programs that do not write UTF-8 mostly write cp1252."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _check_length(length: int) -> None:
    if length > MAX_FRAME_BYTES:
        raise Unreadable(f"the frame is larger than the limit of {MAX_FRAME_BYTES // 2**30} GiB")


def _encoding(start: bytes) -> str | None:
    """The encoding that the first bytes show, where it is not plain ASCII or UTF-8."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:16:2], start[1:16:2]
    if len(odd) == 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _has_mac_line_ends(start: bytes) -> bool:
    return b"\n" not in start and b"\r" in start[:-2]


def _is_plain(file: BinaryIO) -> bool:
    start = file.read(HEAD_BYTES)
    file.seek(0)
    return not (start.startswith(_GZIP_MAGIC) or _encoding(start) or _has_mac_line_ends(start))


class _Decoder:
    """Turns a file into its content block by block. A copy resumes from the same place."""

    def __init__(self, gzipped: bool) -> None:
        self.file_offset = 0
        self.content_offset = 0
        self._inflater = zlib.decompressobj(_GZIP_WINDOW) if gzipped else None
        self._text: codecs.IncrementalDecoder | None = None
        self._mac_line_ends = False
        self._started = False

    def next(self, file: BinaryIO) -> bytes | None:
        """The next block, which may be empty, or None at the end."""
        raw = self._inflate(file, _BLOCK_BYTES if self._started else HEAD_BYTES)
        if raw is None:
            return None
        if not self._started and (encoding := _encoding(raw)):
            self._text = codecs.getincrementaldecoder(encoding)(errors="replace")
        block = self._text.decode(raw).encode() if self._text else raw
        if raw and not self._started:
            self._started, self._mac_line_ends = True, _has_mac_line_ends(block)
        self.content_offset += len(block)
        return block.replace(b"\r", b"\n") if self._mac_line_ends else block

    def copy(self) -> "_Decoder":
        twin = copy.copy(self)
        twin._inflater = self._inflater and self._inflater.copy()
        if self._text:
            twin._text = type(self._text)(self._text.errors)
            twin._text.setstate(self._text.getstate())
        return twin

    def _inflate(self, file: BinaryIO, length: int) -> bytes | None:
        file.seek(self.file_offset)
        raw = file.read(length)
        if self._inflater is None:
            self.file_offset += len(raw)
            return raw or None
        if self._inflater.eof:
            if not raw.strip(b"\0"):
                return None
            # A run that appends to a gzipped dump adds another member.
            self._inflater = zlib.decompressobj(_GZIP_WINDOW)
        try:
            block = self._inflater.decompress(raw, length)
        except zlib.error as error:
            raise CorruptArchive(f"its gzip data is corrupt ({error})") from None
        if not raw and not block:
            raise Unreadable("its gzip data is cut off")
        left = self._inflater.unused_data if self._inflater.eof else self._inflater.unconsumed_tail
        self.file_offset += len(raw) - len(left)
        return block


@functools.lru_cache(maxsize=4)
def _bookmarks(path: str, size: int, modified: int) -> dict[int, _Decoder]:
    """Decoders that this process left along a file, by content offset.

    Gzip cannot seek, so without them every frame of a long dump would be inflated from the top.
    """
    return {}


def _decoded_blocks(file: BinaryIO, path: str, start: int) -> Iterator[bytes]:
    status = os.fstat(file.fileno())
    bookmarks = _bookmarks(path, status.st_size, status.st_mtime_ns)
    marked = max((offset for offset in list(bookmarks) if offset <= start), default=0)
    decoder = bookmarks[marked].copy() if marked else _Decoder(file.read(3) == _GZIP_MAGIC)
    while (block := decoder.next(file)) is not None:
        if decoder.content_offset >= marked + _BOOKMARK_BYTES:
            marked = decoder.content_offset
            bookmarks[marked] = decoder.copy()
        if block and decoder.content_offset > start:
            yield block[max(0, len(block) - (decoder.content_offset - start)) :]
