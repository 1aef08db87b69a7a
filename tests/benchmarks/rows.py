"""What the benchmark command measures, and the target for each figure."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Callable, Iterator

import peers
from measure import HERE, ROOT, Measurement, Runner

# What takes prm/benchmarks/sphere.prm on to a flux error of 1e-4.
FINE_SPHERE = ("Domain/Cells=18",)
MULTIGRID = "Solver/Method=multigrid"


@dataclass
class Figure:
    name: str
    value: float
    relation: str
    target: float

    @property
    def met(self) -> bool:
        if self.relation == "<=":
            return self.value <= self.target
        return self.value >= self.target


Figures = Iterator[Figure]


def tuned(case: str) -> Path:
    return ROOT / "prm" / "benchmarks" / f"{case}.prm"


def plain(runner: Runner, case: str, cells: int, ranks: int = 1) -> Measurement:
    """A large run at degree 2, with default settings."""
    file = ROOT / "prm" / "verification" / f"{case}.prm"
    if (case, cells, ranks) not in large_runs:
        large_runs[case, cells, ranks] = runner.interflux(
            file, f"Domain/Cells={cells}", ranks=ranks, once=True
        )
    return large_runs[case, cells, ranks]


# Several rows look at the same runs.
large_runs: dict[tuple[str, int, int], Measurement] = {}


def against_dolfinx(case: str, compute_ratio: float, runner: Runner) -> Figures:
    ours = runner.interflux(tuned(case))
    peer = runner.dolfinx(peers.dolfinx_script(case), peers.DOLFINX[case][1e-6])
    yield Figure("flux error", ours.error, "<=", 1e-6)
    yield Figure("DOLFINx's flux error", peer.error, "<=", 1e-6)
    ratio = ours.compute / peer.compute
    yield Figure("compute / DOLFINx's", ratio, "<=", compute_ratio)
    yield Figure("whole process / DOLFINx's", ours.whole / peer.whole, "<=", 0.7)


def against_ccim(case: str, runner: Runner) -> Figures:
    error, seconds = min(peers.CCIM[case].items())
    ours = runner.interflux(tuned(case))
    yield Figure("flux error", ours.error, "<=", error)
    name = f"CCIM's listed {seconds:g} s / whole process"
    yield Figure(name, seconds / ours.whole, ">=", 10)


def fine_sphere(runner: Runner) -> Figures:
    ours = runner.interflux(tuned("sphere"), *FINE_SPHERE)
    peer = runner.dolfinx("dolfinx_3d.py", peers.DOLFINX["sphere"][1e-4])
    yield Figure("flux error", ours.error, "<=", 1e-4)
    yield Figure("DOLFINx's flux error", peer.error, "<=", 1e-4)
    yield Figure("DOLFINx's compute / ours", peer.compute / ours.compute, ">=", 3)
    yield Figure("DOLFINx's whole process / ours", peer.whole / ours.whole, ">=", 3)


def against_poisson(runner: Runner) -> Figures:
    ours, baseline = plain(runner, "ellipsoid", 64), runner.poisson(64)
    ratio = ours.compute / baseline.compute
    yield Figure("compute / plain Poisson's", ratio, "<=", 3)
    yield Figure("peak bytes per unknown", ours.peak_bytes / ours.dofs, "<=", 1000)


def recovery_share(runner: Runner) -> Figures:
    for case, cells, share in [("flower", 512, 0.15), ("ellipsoid", 64, 0.35)]:
        ours = plain(runner, case, cells)
        name = f"{case}: recovery / compute"
        yield Figure(name, ours.recovery / ours.compute, "<=", share)


def iterations(runner: Runner) -> Figures:
    """Contrasts, degrees, sizes, and a sliver beside an ordinary cut."""
    for dim, sizes in [(2, (32, 128)), (3, (8, 16))]:
        square = "x^2 + y^2" + (" + z^2" if dim == 3 else "")
        counts = [
            runner.interflux(
                HERE / "inclusion.prm",
                MULTIGRID,
                f"Dimension={dim}",
                f"Domain/Cells={cells}",
                f"Discretization/Degree={degree}",
                f"Inside/Conductivity={contrast}",
                f"Interface/Level set={square} - {radius}^2",
                "Flux recovery/Method=none",
                once=True,
            ).iterations
            for degree, contrast, (cells, radius) in product(
                (1, 2, 3, 4), (1e-6, 1, 1e6), zip(sizes, (0.5 + 1e-9, 0.47))
            )
        ]
        yield Figure(f"most CG iterations in {dim}D", max(counts), "<=", 30)
    for case, cells in [("flower", 512), ("ellipsoid", 64)]:
        ours = plain(runner, case, cells)
        name = f"CG iterations at {ours.dofs:,} unknowns"
        yield Figure(name, ours.iterations, "<=", 30)


def growth(runner: Runner) -> Figures:
    """Ten times the unknowns."""
    for case, sizes in [("flower", (160, 512)), ("ellipsoid", (28, 64))]:
        small, large = (plain(runner, case, cells) for cells in sizes)
        factor = large.dofs / small.dofs
        name = f"{case}, {factor:.1f} x the unknowns: growth of"
        time = large.compute / small.compute / factor
        memory = large.peak_bytes / small.peak_bytes / factor
        yield Figure(f"{name} time per unknown", time, "<=", 1.3)
        yield Figure(f"{name} memory per unknown", memory, "<=", 1.3)


def two_ranks(runner: Runner) -> Figures:
    one, two = (plain(runner, "ellipsoid", 64, ranks) for ranks in (1, 2))
    yield Figure("compute on 1 rank / on 2", one.compute / two.compute, ">=", 1.7)
    yield Figure("change in unknowns", abs(two.dofs - one.dofs), "<=", 0)
    change = abs(two.error / one.error - 1)
    yield Figure("relative change in flux error", change, "<=", 0.01)


ROWS: dict[str, Callable[[Runner], Figures]] = {
    "circle": partial(against_dolfinx, "circle", 1.0),
    "flower": partial(against_dolfinx, "flower", 1.5),
    "sphere": partial(against_ccim, "sphere"),
    "ellipsoid": partial(against_ccim, "ellipsoid"),
    "fine-sphere": fine_sphere,
    "poisson": against_poisson,
    "recovery": recovery_share,
    "iterations": iterations,
    "growth": growth,
    "ranks": two_ranks,
}
QUICK = ["circle", "flower", "sphere", "ellipsoid", "fine-sphere"]
