"""`--watch`: keeping the quick look up to date with a simulation that is running."""

import argparse
import time

import numpy as np
import xarray as xr

from .._io import Follower
from . import outputs, report
from .analysis import MISSED, Look, computed, look_at, measures, shortfall, warn_of_gaps
from .console import say, warnings_as_lines
from .opening import heeded, prepared
from .sample import joined, sample_of, with_species


class Watcher:
    """Each `update` measures the frames that have been finished since the last."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._follower = Follower(options.files, **options.reading)
        self._parts: list[xr.Dataset] = []
        self.look: Look | None = None

    def update(self) -> None:
        with heeded(self._options):
            if (new := self._follower.new_frames()) is None:
                return
        options, before = self._options, self.look
        new = prepared(new, options)
        self._parts.append(new)
        latest = sample_of(new)
        if before is None and not latest.sizes["time"]:
            return
        look = before and self._extended(before, new, latest)
        if look is None:
            run = joined(self._parts)
            say(
                "Measuring every frame again, on a plan that fits the new ones"
                if before
                else report.introduction(run)
            )
            look = look_at(run, options, before and before.plan)
            say(report.choices(with_species(look.sample, look.sample, options.by), look.plan))
            lines = report.summary(outputs.saved_part(look.results), np.nan, options.table)
            say(f"\n{lines}")
        else:
            fresh = look.results.isel(time=slice(-new.sizes["time"], None))
            say("\n".join(report.table(outputs.saved_part(fresh))[1:]))
        warn_of_gaps(look.results, options)
        outputs.save(look, options)
        self.look = look

    def _extended(self, look: Look, new: xr.Dataset, latest: xr.Dataset) -> Look | None:
        """With the new frames, or None if they need another mesh or other species."""
        options, old = self._options, look.results
        # The sample goes in front, since a split on position is decided in the first frame.
        known = look.sample.sizes["time"]
        run = with_species(joined([look.sample, new]), look.basis, options.by)
        results = computed(measures(run.isel(time=slice(known, None)), look.plan, options))
        if shortfall(results, options).max() > shortfall(old, options).max() + MISSED:
            return None
        sample = look.sample
        if latest.sizes["time"]:
            sample = joined([sample, latest])
            if "species" not in run and "species" in with_species(sample, sample, options.by):
                return None
            sample = sample_of(sample)

        counts = old.sizes["time"], results.sizes["time"]
        fields = old["volume_fraction"], results["volume_fraction"]
        mean = fields[0].copy(data=np.tensordot(counts, fields, 1) / sum(counts))
        series = [found.drop_vars("volume_fraction") for found in (old, results)]
        whole = xr.concat(series, "time", data_vars="minimal", coords="minimal", compat="override")
        return Look(
            sample,
            look.basis,
            look.plan,
            whole.assign(volume_fraction=mean).assign_attrs(results.attrs),
        )


def watch(options: argparse.Namespace) -> None:
    """Until Ctrl-C, which leaves the files as the last whole update wrote them."""
    watcher = Watcher(options)
    told: set[str] = set()
    say(f"Watching {', '.join(options.files)}; Ctrl-C stops")
    try:
        while True:
            with warnings_as_lines(told):
                watcher.update()
            time.sleep(options.interval)
    except KeyboardInterrupt:
        frames = watcher.look.results.sizes["time"] if watcher.look else 0
        say(f"\nStopped after {frames:,} frames" + (f", saved as {options.name}" if frames else ""))
