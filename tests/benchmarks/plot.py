"""Draws the flux error against time, for Interflux and each peer."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

import peers
from measure import Measurement, Runner
from rows import tuned

STYLES = {
    "Interflux": "C0o-",
    "DOLFINx": "C1s-",
    "FreeFEM (listed)": "C2^--",
    "CCIM (listed)": "C3v--",
}


def our_runs(runner: Runner, case: str, factors: list[float]) -> list[Measurement]:
    """The tuned file, and the same on coarser and finer grids."""
    runs = [runner.interflux(tuned(case))]
    for factor in factors:
        cells = [str(2 * round(factor * n / 2)) for n in runs[0].cells_across]
        runs.append(runner.interflux(tuned(case), f"Domain/Cells={','.join(cells)}"))
    return runs


def curves(runner: Runner, case: str, clock: str) -> dict[str, dict[float, float]]:
    """For each code, the seconds by flux error."""
    factors = [0.5, 0.7, 1.4] if clock == "compute" else [0.75, 1.5, 2]
    runs = {
        "Interflux": our_runs(runner, case, factors),
        "DOLFINx": [
            runner.dolfinx(peers.dolfinx_script(case), arguments)
            for arguments in peers.DOLFINX.get(case, {}).values()
        ],
    }
    measured = {
        code: {run.error: getattr(run, clock) for run in runs[code]} for code in runs
    }
    return measured | {
        "FreeFEM (listed)": peers.FREEFEM.get(case, {}),
        "CCIM (listed)": peers.CCIM.get(case, {}),
    }


def draw(runner: Runner, file: Path) -> None:
    figure = Figure(figsize=(9, 7), layout="constrained")
    cases = ["circle", "flower", "sphere", "ellipsoid"]
    for case, axes in zip(cases, figure.subplots(2, 2).flat):
        # Only CCIM's whole process was timed.
        clock = "whole" if case in peers.CCIM else "compute"
        for code, curve in curves(runner, case, clock).items():
            if curve:
                errors, seconds = zip(*sorted(curve.items()))
                axes.loglog(seconds, errors, STYLES[code], label=code)
        label = "whole process" if clock == "whole" else "compute"
        axes.set(title=case, xlabel=f"seconds, {label}", ylabel="flux error")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(file, dpi=100)
