"""The two ways to tell a particle's species: by a rule on its values, and by its id."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array, Floats
from .species import MAX_SPECIES


@dataclass(frozen=True)
class Rule:
    """Thresholds to cut at or, if `rtol` is set, values to match. `marks` is None until decided."""

    name: str
    marks: Floats | None
    rtol: float | None = None

    @classmethod
    def stated(
        cls, name: str, threshold: ArrayLike | None, values: ArrayLike | None, rtol: float
    ) -> "Rule":
        if threshold is not None and values is not None:
            raise ValueError("give threshold or values, not both")
        if threshold is not None:
            marks = _numbers("threshold", threshold)
            if np.any(np.diff(marks) <= 0):
                raise ValueError(f"threshold must be increasing, not {threshold!r}")
            return cls(name, marks)
        if values is not None:
            if not 0 <= rtol < 1:
                raise ValueError(f"rtol must be at least 0 and below 1, not {rtol!r}")
            return cls(name, _numbers("values", values), rtol)
        return cls(name, None)

    def decided(self, sample: Floats) -> "Rule":
        """This rule, with its cut chosen and every species known to have members in `sample`."""
        distinct = np.unique(sample[~np.isnan(sample)])
        if not len(distinct):
            raise ValueError(f"cannot split by {self.name}: it is NaN for every particle")
        rule = self
        if self.marks is None:
            cut = distinct.mean() if len(distinct) == 2 else np.nanmedian(sample)
            rule = Rule(self.name, np.array([cut]))
        members = np.bincount(rule.classify(sample) + 1, minlength=rule.count + 1)[1:]
        if not members.all():
            raise ValueError(
                f"species {members.argmin()} ({rule.meanings[members.argmin()]}) would be empty: "
                f"in the deciding frame {self.name} runs from {distinct[0]:g} to {distinct[-1]:g}. "
                "Change threshold= or values=, or choose another frame with at="
            )
        return rule

    @property
    def meanings(self) -> list[str]:
        marks = [f"{mark:g}" for mark in np.asarray(self.marks)]
        if self.rtol is not None:
            return [f"{self.name} = {mark}" for mark in marks]
        between = [f"{a} <= {self.name} < {b}" for a, b in pairwise(marks)]
        return [f"{self.name} < {marks[0]}", *between, f"{self.name} >= {marks[-1]}"]

    @property
    def count(self) -> int:
        return len(self.meanings)

    def description(self, names: Sequence[str] | None) -> str:
        pairs = zip(names or range(self.count), self.meanings, strict=True)
        return ", ".join(f"{name}: {meaning}" for name, meaning in pairs)

    def classify(self, criterion: Array) -> Array:
        criterion = criterion.astype(np.float64, copy=False)
        species = np.full(criterion.shape, -1, np.int16)
        marks = np.asarray(self.marks)
        if self.rtol is None:
            species += ~np.isnan(criterion)
            for threshold in marks:
                species += criterion >= threshold
        else:
            for label, value in enumerate(marks):
                species[np.abs(criterion - value) <= self.rtol * abs(value)] = label
        return species


class Register:
    """The species of each id."""

    def __init__(self, ids: Array, species: Array) -> None:
        order = np.argsort(ids)
        ids, species = ids[order], species[order]
        if ids.dtype.kind not in "fiu" or not np.all(ids % 1 == 0):
            raise ValueError("'id' must be a whole number for every particle")
        if (repeated := ids[1:][ids[1:] == ids[:-1]]).size:
            raise ValueError(f"id {repeated[0]} belongs to several particles in the deciding frame")
        self.before = int(ids[0]) - 1
        # Ids are usually dense enough for a table, which is many times faster than a search.
        self.sparse_ids = ids if int(ids[-1]) - self.before > 8 * len(ids) + 1000 else None
        if self.sparse_ids is None:
            self.species = np.full(int(ids[-1]) - self.before + 2, -1, np.int16)
            self.species[ids.astype(np.int64) - self.before] = species
        else:
            self.species = species

    def classify(self, ids: Array) -> Array:
        if self.sparse_ids is None:
            whole = np.nan_to_num(ids, nan=self.before) if ids.dtype.kind == "f" else ids
            return self.species.take(whole.astype(np.int64) - self.before, mode="clip")
        place = np.searchsorted(self.sparse_ids[:-1], ids)
        return np.where(self.sparse_ids[place] == ids, self.species[place], np.int16(-1))


def _numbers(argument: str, given: ArrayLike) -> Floats:
    try:
        numbers = np.atleast_1d(np.array(given, dtype=np.float64))
    except (TypeError, ValueError):
        raise TypeError(f"{argument} must be a number or a list of them, not {given!r}") from None
    if numbers.ndim > 1 or not 0 < len(numbers) < MAX_SPECIES or not np.isfinite(numbers).all():
        raise ValueError(f"{argument} must be 1 to {MAX_SPECIES - 1} finite numbers, not {given!r}")
    return numbers
