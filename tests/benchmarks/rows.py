"""What the benchmark command measures, and the target for each figure."""

import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Callable, Iterator

import peers
from measure import HERE, ROOT, Measurement, Runner, run_other
from scans import LAWS_OF_U, PHYSICS, Grains, best_in_turn

# What takes prm/benchmarks/sphere.prm on to a flux error of 1e-4.
FINE_SPHERE = ("Domain/Cells=17",)
# For each degree, the cells that make a million unknowns or more.
LARGE = {
    "flower": {1: 1024, 2: 512, 3: 336, 4: 256},
    "ellipsoid": {1: 104, 2: 64, 3: 32},
}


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


@cache
def plain(runner: Runner, case: str, cells: int, degree: int, /) -> Measurement:
    """A large run with default settings. Several rows look at the same ones."""
    file = ROOT / "prm" / "verification" / f"{case}.prm"
    settings = f"Domain/Cells={cells}", f"Discretization/Degree={degree}"
    return runner.interflux(file, *settings, once=True)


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


def unaided(runner: Runner, file: Path, *settings: str) -> Measurement:
    """The time is for a run that does not measure its error, as a user's."""
    blind = "Inside/Exact solution=", "Outside/Exact solution="
    result = runner.interflux(file, *settings, *blind)
    result.error = runner.interflux(file, *settings, once=True).error
    return result


def slender(runner: Runner) -> Figures:
    """Only the tolerance is set, and the peer's mesh is graded by hand."""
    file = ROOT / "prm" / "examples" / "slender-inclusion.prm"
    for tolerance in 1e-3, 1e-4:
        ours = unaided(runner, file, f"Refinement/Tolerance={tolerance}")
        peer = runner.dolfinx("dolfinx_2d.py", peers.DOLFINX["slender"][tolerance])
        yield Figure("flux error", ours.error, "<=", tolerance)
        yield Figure("DOLFINx's flux error", peer.error, "<=", tolerance)
        yield Figure("compute / DOLFINx's", ours.compute / peer.compute, "<=", 1)


def parts(runner: Runner) -> Figures:
    """Nothing is set, and all the default files are written."""
    ratios, errors = [], []
    with tempfile.TemporaryDirectory() as root:
        command = [runner.python, str(HERE / "machined.py"), root]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        for folder in sorted(Path(root).iterdir()):
            step, script = str(folder / "part.step"), "dolfinx_part.py"
            fine = run_other([runner.python, str(HERE / script), step, "32"])
            peer = runner.dolfinx(script, f"{step} 10")
            for name in "step.prm", "stl.prm":
                ours = runner.interflux(folder / name, "Output/Formats=vtu, csv, html")
                ratios.append(ours.whole / peer.whole)
                errors.append(abs(ours.max_u / fine.max_u - 1))
    yield Figure("worst error of the peak of u", max(errors), "<=", 5e-3)
    name = "whole process / DOLFINx's"
    yield Figure(f"{name}, geometric mean", geometric_mean(ratios), "<=", 1.5)
    yield Figure(f"{name}, worst", max(ratios), "<=", 4)


def spheroid(runner: Runner) -> Figures:
    ours = unaided(runner, tuned("spheroid"))
    uniform = unaided(runner, tuned("spheroid"), "Domain/Cells=32")
    peer = runner.dolfinx("dolfinx_3d.py", peers.DOLFINX["spheroid"][1e-2])
    yield Figure("flux error", ours.error, "<=", 1e-2)
    yield Figure("DOLFINx's flux error", peer.error, "<=", 1e-2)
    yield Figure("compute / DOLFINx's", ours.compute / peer.compute, "<=", 1)
    ratio = ours.compute / uniform.compute
    yield Figure("compute / that on 32 cells", ratio, "<=", 1)


def against_poisson(runner: Runner) -> Figures:
    ours, baseline = plain(runner, "ellipsoid", 64, 2), runner.poisson(64)
    ratio = ours.compute / baseline.compute
    yield Figure("compute / plain Poisson's", ratio, "<=", 3)
    yield Figure("peak bytes per unknown", ours.peak_bytes / ours.dofs, "<=", 1000)


def recovery_share(runner: Runner) -> Figures:
    for case, share in [("flower", 0.15), ("ellipsoid", 0.35)]:
        for degree, cells in LARGE[case].items():
            ours = plain(runner, case, cells, degree)
            name = f"{case}, degree {degree}: recovery / compute"
            yield Figure(name, ours.recovery / ours.compute, "<=", share)


def most_iterations(runner: Runner, cells: dict[int, int], *settings: str) -> int:
    """Over three contrasts, and the degrees for which there are `cells`."""
    return max(
        runner.interflux(
            HERE / "inclusion.prm",
            f"Domain/Cells={cells[degree]}",
            f"Discretization/Degree={degree}",
            f"Inside/Conductivity={contrast}",
            *settings,
            once=True,
        ).iterations
        for degree, contrast in product(cells, (1e-6, 1, 1e6))
    )


def iterations(runner: Runner) -> Figures:
    small_2d, small_3d = {1: 128, 2: 96, 3: 64, 4: 48}, {1: 32, 2: 16, 3: 8, 4: 8}
    shape, space = "Interface/Level set=", "Discretization/Space="
    ball = shape + "x^2 + y^2 + z^2 - "
    for name, cells, *settings in [
        ("a disc", small_2d),
        ("slivers", small_2d, shape + "x^2 + y^2 - (0.5 + 1e-9)^2"),
        ("corners", small_2d, shape + "max(abs(x - 0.02), abs(y)) - 0.5"),
        ("100 bodies", small_2d, shape + "0.35 - (sin(5*pi*x + 0.1)*sin(5*pi*y))^2"),
        ("the immersed space", small_2d, space + "immersed"),
        ("a disc, a million unknowns", LARGE["flower"]),
        ("a ball", small_3d, "Dimension=3", ball + "0.47^2"),
        ("slivers in 3D", small_3d, "Dimension=3", ball + "(0.5 + 1e-9)^2"),
    ]:
        count = most_iterations(runner, cells, *settings)
        yield Figure(f"most CG iterations: {name}", count, "<=", 30)
    for case, sizes in LARGE.items():
        count = max(plain(runner, case, n, p).iterations for p, n in sizes.items())
        yield Figure(f"most CG iterations: large {case}", count, "<=", 30)


def growth(runner: Runner) -> Figures:
    """Ten times the unknowns."""
    for case, sizes in [("flower", (160, 512)), ("ellipsoid", (28, 64))]:
        small, large = (plain(runner, case, cells, 2) for cells in sizes)
        factor = large.dofs / small.dofs
        name = f"{case}, {factor:.1f} x the unknowns: growth of"
        time = large.compute / small.compute / factor
        memory = large.peak_bytes / small.peak_bytes / factor
        yield Figure(f"{name} time per unknown", time, "<=", 1.3)
        yield Figure(f"{name} memory per unknown", memory, "<=", 1.3)


def lattice(runner: Runner, side: int, n_materials: int) -> float:
    """Seconds per disc in a square lattice. Each disc cuts about as many cells."""
    discs = [
        f"ball({i + 0.5 + 0.01 * j}, {j + 0.5 - 0.01 * i}, 0.3)"
        for i, j in product(range(side), repeat=2)
    ]
    settings = [f"Domain/Upper corner={side}, {side}", f"Domain/Cells={20 * side}"]
    for m in range(n_materials):
        region = ", ".join(discs[m::n_materials])
        settings.append(f"Material m{m}/Region=min({region})")
        settings.append(f"Material m{m}/Conductivity={3 + m}")
    return runner.interflux(HERE / "lattice.prm", *settings).compute / side**2


def materials(runner: Runner) -> Figures:
    few, many, mixed = (lattice(runner, *x) for x in [(4, 1), (10, 1), (10, 10)])
    yield Figure("time per cut cell, 100 bodies / 16", many / few, "<=", 1.3)
    yield Figure("time per cut cell, 10 materials / 1", mixed / many, "<=", 1.3)


def time_steps(runner: Runner) -> Figures:
    solid = (
        "Dimension=3",
        "Interface/Level set=x^2 + y^2 + z^2 - 0.47^2",
        "Analysis/Probes=0.48, 0.01, 0.01",
    )
    steps = "Time/End=0.5", "Time/Step=0.005", "Inside/Initial value=1"
    for name, settings in [
        ("64^2", ("Domain/Cells=64",)),
        ("256^2", ("Domain/Cells=256",)),
        ("16^3", ("Domain/Cells=16", *solid)),
    ]:
        steady = runner.interflux(HERE / "quench.prm", *settings)
        run = runner.interflux(HERE / "quench.prm", *settings, *steps, once=True)
        ratio = run.compute / steady.compute
        yield Figure(f"{name} cells, 100 steps / one steady solve", ratio, "<=", 30)


def derivatives(runner: Runner) -> Figures:
    for name in "discs", "spheres", "fins":
        file = HERE / f"derivatives-{name}.prm"
        plain = runner.interflux(file, "Analysis/Derivatives=")
        ratio = runner.interflux(file).whole / plain.whole
        yield Figure(f"{name}: with ten derivatives / without", ratio, "<=", 2.5)


def two_ranks(runner: Runner) -> Figures:
    file = ROOT / "prm" / "verification" / "ellipsoid.prm"
    one, two = (runner.interflux(file, "Domain/Cells=64", ranks=n) for n in (1, 2))
    yield Figure("compute on 1 rank / on 2", one.compute / two.compute, ">=", 1.7)
    yield Figure("change in unknowns", abs(two.dofs - one.dofs), "<=", 0)
    change = abs(two.error / one.error - 1)
    yield Figure("relative change in flux error", change, "<=", 0.01)


def scan(runner: Runner) -> Figures:
    grains = Grains(runner, 256)
    baseline, voxel, smooth, threads, ranks = best_in_turn(
        runner,
        grains.baseline,
        partial(grains.interflux, "voxel"),
        partial(grains.interflux, "automatic"),
        partial(grains.interflux, "automatic", threads=2),
        partial(grains.interflux, "automatic", ranks=2),
    )
    for name, ours, most in ("smooth", smooth, 4), ("voxel", voxel, 1.5):
        ratio = ours.seconds / baseline.seconds
        yield Figure(f"{name}: whole process / baseline's", ratio, "<=", most)
    change = abs(voxel.conductivity / baseline.conductivity - 1)
    yield Figure("voxel: relative difference from the baseline", change, "<=", 1e-4)
    yield Figure("peak bytes per voxel", smooth.peak_bytes / 256**3, "<=", 120)
    for name, two in ("threads", threads), ("ranks", ranks):
        yield Figure(f"speed-up on 2 {name}", smooth.seconds / two.seconds, ">=", 1.6)
        change = abs(two.conductivity / smooth.conductivity - 1)
        yield Figure(f"relative change on 2 {name}", change, "<=", 1e-5)


def scan_from_python(runner: Runner) -> Figures:
    grains = Grains(runner, 256)
    program, module = best_in_turn(
        runner, partial(grains.interflux, "automatic"), grains.module
    )
    ratio = module.computing / program.computing
    yield Figure("tortuosity() / the program's computing", ratio, "<=", 1.1)
    change = abs(module.conductivity / program.conductivity - 1)
    yield Figure("relative difference from the program", change, "<=", 1e-5)


def scan_physics(runner: Runner) -> Figures:
    run = partial(Grains(runner, 256).interflux, "automatic")
    cases = PHYSICS | LAWS_OF_U
    plain, *others = best_in_turn(
        runner, run, *(partial(run, settings=settings) for settings in cases.values())
    )
    runs = dict(zip(cases, others))
    for name, ours in runs.items():
        # A contact's plain run is the one in which both materials conduct.
        base = runs["two materials"] if name == "contact law" else plain
        ratio = ours.seconds / base.seconds
        is_linear = name in PHYSICS
        yield Figure(f"{name}: time / plain run's", ratio, "<=", 3 if is_linear else 10)
        if is_linear:
            per_voxel = ours.peak_bytes / 256**3
            yield Figure(f"{name}: peak bytes per voxel", per_voxel, "<=", 100)


def large_scan(runner: Runner) -> Figures:
    small, large = best_in_turn(
        runner, *(partial(Grains(runner, n).interflux, "automatic") for n in (128, 500))
    )
    ratio = large.seconds / small.seconds * (128 / 500) ** 3
    yield Figure("time per voxel at 500^3 / at 128^3", ratio, "<=", 1.5)
    yield Figure("peak bytes per voxel", large.peak_bytes / 500**3, "<=", 120)


ROWS: dict[str, Callable[[Runner], Figures]] = {
    "parts": parts,
    "slender": slender,
    "spheroid": spheroid,
    "circle": partial(against_dolfinx, "circle", 1.0),
    "flower": partial(against_dolfinx, "flower", 1.5),
    "sphere": partial(against_ccim, "sphere"),
    "ellipsoid": partial(against_ccim, "ellipsoid"),
    "fine-sphere": fine_sphere,
    "poisson": against_poisson,
    "recovery": recovery_share,
    "iterations": iterations,
    "growth": growth,
    "materials": materials,
    "time": time_steps,
    "derivatives": derivatives,
    "ranks": two_ranks,
    "scan": scan,
    "scan-python": scan_from_python,
    "scan-physics": scan_physics,
    "large-scan": large_scan,
}
QUICK = list(ROWS)[:8]
