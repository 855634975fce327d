"""Files that people type often lack the last line end, which is also how a cut shows."""

import re
from collections.abc import Sequence

from .errors import Unreadable
from .names import describes_shapes, is_length
from .numbers import UNENDED


def doubt_of_ending(name: str, words: Sequence[bytes]) -> str:
    """The warning for a file that stops at the last of these words, which are those of `name`.

    A position or a size is refused instead, unless it has as many decimals as all before it.
    """
    forms = {re.sub(rb"\d", b"0", word.lstrip(b"+-0123456789")) for word in words}
    if (is_length(name) or describes_shapes([name])) and (len(words) < 2 or len(forms) > 1):
        raise Unreadable(UNENDED)
    return f"its last line has no end, so its last value of {name!r} may have lost digits"


def last_column(data: bytes, rows: int) -> list[bytes]:
    """The last word of each of the last `rows` lines, or of those that are near the end."""
    lines = data[-(2**12) :].split(b"\n")[1:]
    return [words[-1] for line in lines if (words := line.split())][-rows:]
