#!/usr/bin/python3
"""Runs Interflux and its peers side by side on one core, and prints the ratios.

Needs a release build, an idle machine, and Debian's python3-dolfinx,
python3-gmsh and python3-matplotlib. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from measure import ROOT, Runner
from rows import QUICK, ROWS


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="ROW",
        help=f"all, or any of {', '.join(ROWS)}; the default is the first eight",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw error against time"
    )
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument(
        "--repeats", type=int, default=3, help="a short run counts as its best of these"
    )
    options = parser.parse_args()
    if unknown := set(options.rows) - {"all", *ROWS}:
        parser.error(f"there is no row {', '.join(sorted(unknown))}")
    if "all" in options.rows:
        options.rows = list(ROWS)
    elif not options.rows and not options.plot:
        options.rows = QUICK
    return options


def main() -> None:
    options = parse_arguments()
    runner = Runner(options.build.resolve(), sys.executable, options.repeats)

    table = []
    for row in options.rows:
        print(row, flush=True)
        table += [(row, figure) for figure in ROWS[row](runner)]
    if options.plot:
        import plot  # Only this needs matplotlib.

        plot.draw(runner, options.plot)

    print()
    width = max((len(figure.name) for _, figure in table), default=0)
    for row, figure in table:
        target = f"{figure.relation} {figure.target:g}"
        print(
            f"{row:<12} {figure.name:<{width}} {figure.value:>9.3g}  {target:<10}",
            "met" if figure.met else "MISSED",
        )
    sys.exit(0 if all(figure.met for _, figure in table) else 1)


if __name__ == "__main__":
    main()
