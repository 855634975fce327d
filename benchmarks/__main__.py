"""Print the tables of docs/performance.md and docs/validation.md."""

import argparse
import importlib
import os
import warnings
from pathlib import Path

HELPERS = {"__init__", "__main__", "harness", "triple_caps"}
SECTIONS = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - HELPERS)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()!r}")
    # Spheres placed at random overlap, as the warning says. Child processes read the variable.
    os.environ["PYTHONWARNINGS"] = "ignore:Solid fractions reach"
    warnings.filterwarnings("ignore", "Solid fractions reach")
    for name in names:
        section = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n")
        print_row(section.HEADER)
        print_row(["---"] * len(section.HEADER))
        for row in section.measure():
            print_row(row)


def print_row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
