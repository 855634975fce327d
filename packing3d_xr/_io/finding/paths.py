"""From what the user typed to a list of files, and what their names say about order."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from pathlib import Path

PathLike = str | os.PathLike[str]

_DIGITS = re.compile(r"[0-9]+")
_NUMBERS = re.compile(r"([0-9]+)")
_DECIMAL = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
_BEFORE_FRACTION = re.compile(r"(?<![0-9.])0\.$")


class Origin(Enum):
    """How a file came to be among those meant."""

    FOLDER = auto()
    GLOB = auto()
    NAMED = auto()


def find_files(paths: PathLike | Iterable[PathLike]) -> tuple[list[str], bool]:
    """The absolute paths of the files meant, and whether a folder was among the arguments."""
    origins = find_origins(paths)
    return list(origins), Origin.FOLDER in origins.values()


def find_origins(paths: PathLike | Iterable[PathLike]) -> dict[str, Origin]:
    """The absolute paths of the files meant, in order, each with how it was found."""
    entries = [paths] if isinstance(paths, str | os.PathLike) else paths
    if isinstance(entries, bytes) or not isinstance(entries, Iterable):
        raise TypeError(f"paths must be a path, a glob or a list of them, not {paths!r}")
    files: dict[str, Origin] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise TypeError(f"paths must be a path, a glob or a list of them; it holds {entry!r}")
        if not os.fspath(entry):
            raise ValueError("paths holds an empty name")
        path = Path(entry).expanduser().absolute()
        if path.is_file():
            files[str(path)] = Origin.NAMED
            continue
        matches = _matches(entry, path)
        if not matches:
            raise FileNotFoundError(_nothing_found(entry, path))
        origin = Origin.FOLDER if path.is_dir() else Origin.GLOB
        for match in sorted(matches, key=_natural_order):
            files.setdefault(match, origin)
    if not files:
        raise ValueError("paths is an empty list")
    return files


def name_of(path: str) -> str:
    return os.path.basename(path)  # noqa: PTH119 (a Path for each of 10,000 files is slow)


def series_pattern(path: str) -> str:
    """The name with its numbers as wildcards, which the files of one series share."""
    return re.sub(r"[0-9]+(\.[0-9]+)*", "*", name_of(path).removesuffix(".gz"))


def numbers_in_name(path: str) -> list[int]:
    return [int(digits) for digits in _DIGITS.findall(name_of(path))]


def split_numbers(path: str) -> list[str]:
    """A path as text, number, text… text, so that its numbers are at -2, -4 and so on."""
    return _NUMBERS.split(path)


def changing_numbers(split_paths: Sequence[Sequence[str]]) -> list[int]:
    """The places of the numbers that differ among these paths, from the last."""
    places = range(-2, -min(map(len, split_paths)), -2)
    return [at for at in places if len({int(parts[at]) for parts in split_paths}) > 1]


def counts_up(numbers: Iterable[int]) -> bool:
    """Whether the numbers are all those from 0 or 1 to the highest, as processors' are."""
    found = set(numbers)
    return min(found) <= 1 and max(found) - min(found) == len(found) - 1


def steps_in_names(files: Sequence[str]) -> list[int] | None:
    """The one number that changes from name to name, or the last in a lone file's name."""
    names = [name_of(file) for file in files]
    found = [[match for match in _DIGITS.finditer(name) if len(match[0]) < 19] for name in names]
    if not all(found):
        return None
    if len(files) == 1:
        last = found[0][-1]
        if names[0][last.end() : last.end() + 1].isalpha():
            return None
        changing = [-1]
    else:
        # Counted from the end, as the stages of a run may have different prefixes.
        changing = [
            position
            for position in range(-min(map(len, found)), 0)
            if len({int(matches[position][0]) for matches in found}) > 1
        ]
    if len(changing) != 1:
        return None
    steps = [matches[changing[0]] for matches in found]
    if _BEFORE_FRACTION.search(names[0][: steps[0].start()]):
        return None
    return [int(match[0]) for match in steps]


def _matches(entry: PathLike, path: Path) -> list[str]:
    if path.is_dir():
        pattern = Path(glob.escape(str(path)), "*")
    elif path.parent.is_dir():
        pattern = Path(glob.escape(str(path.parent)), path.name)
    else:
        pattern = Path(glob.escape(str(Path.cwd())), Path(entry).expanduser())
    # Unlike Path.glob, this takes absolute patterns and leaves out hidden files.
    matches = glob.glob(str(pattern), recursive=True)  # noqa: PTH207
    return list(filter(os.path.isfile, matches))


def _nothing_found(entry: PathLike, path: Path) -> str:
    if path.is_dir():
        return f"the folder {entry} holds no files"
    if any(sign in os.fspath(entry) for sign in "*?["):
        return f"no file matches {entry}"
    return f"{entry} is not a regular file" if path.exists() else f"there is no file {entry}"


def _natural_order(path: str) -> list[str | float]:
    return [float(part) if odd % 2 else part for odd, part in enumerate(_DECIMAL.split(path))]
