"""The `packing3d-xr` command."""

import argparse
import os
import sys
from collections.abc import Sequence

from .._meshes.arguments import target_count
from . import outputs, report
from .analysis import look_at, warn_of_gaps
from .arguments import parsed
from .console import complain, say, warnings_as_lines
from .opening import opened
from .sample import with_species
from .watching import watch


def main(argv: Sequence[str] | None = None) -> int:
    options = parsed(argv)
    try:
        target_count(options.cells)
        outputs.check_outputs(options)
        if options.watch:
            watch(options)
        else:
            with warnings_as_lines(set()):
                _look_once(options)
    except BrokenPipeError:
        # The reader has seen enough. Without this, Python reports the pipe again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ImportError, MemoryError, OSError, TypeError, ValueError) as error:
        complain("error", error)
        return 1
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return 130
    return 0


def _look_once(options: argparse.Namespace) -> None:
    run = opened(options)
    say(report.introduction(run))
    look = look_at(run, options)
    warn_of_gaps(look.results, options)
    say(report.choices(with_species(look.sample, look.sample, options.by), look.plan))
    angle = outputs.last_slope(look, options.method)
    summary = report.summary(outputs.saved_part(look.results), angle, options.table)
    say(f"\n{summary}\n\n{outputs.save(look, options)}")
