"""Measurements on images, which are made here."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from measure import ALLOW_ROOT, ROOT, Runner, spawn

sys.path.append(str(ROOT / "tests" / "scans"))
from images import overlapping_spheres  # type: ignore  # noqa: E402

CASE = """set Dimension = 3
set Interface/File = grains.npy
set Material grains/Labels = 1
set Material grains/Conductivity = 0
"""
SCRIPT = """import sys, time, numpy, interflux
pores = numpy.load(sys.argv[1]) == 0
start = time.perf_counter()
result = interflux.tortuosity(pores, directions="z")
print(result.effective_conductivity[2, 2], time.perf_counter() - start)
"""
PLATES = "Analysis/Effective conductivity=plates", "Analysis/Directions=z"

# Problems on the same image. The grey of its pores is 0.
PHYSICS = {
    "two materials": (*PLATES, "Material grains/Conductivity=10"),
    "diagonal tensor": (*PLATES, "Outside/Conductivity=1; 1; 5"),
    "greys": (*PLATES, "Outside/Conductivity=1 + grey + 0.5*sin(z/7)"),
    "reaction": ("Boundary/Values=back: 1", "Outside/Reaction=1e-3"),
    "reacting walls": ("Boundary/Values=back: 1", "Boundary/Transfer=grains: 1e-3, 0"),
}
LAWS_OF_U = {
    "Butler-Volmer": (
        "Boundary/Values=back: 0.2",
        "Boundary/Fluxes=grains: 1e-6*sinh(19.5*u)",
    ),
    "conductivity of u": (
        "Boundary/Values=back: 1; front: 0",
        "Outside/Conductivity=1 + 2*u",
    ),
    "contact law": (
        "Material grains/Conductivity=10",
        "Boundary/Values=back: 0.2; front: 0",
        "Contact grains, outside/Flux=1e-3*sinh(19.5*(u_inside - u_outside))",
    ),
}


@dataclass
class ScanRun:
    """The whole process, with every file written."""

    seconds: float
    peak_bytes: int
    conductivity: float
    computing: float = 0
    """The seconds without the start and the files."""


def best_in_turn(runner: Runner, *cases: Callable[[], ScanRun]) -> list[ScanRun]:
    """Each case's fastest run. They take turns, so a slow spell hits all alike.

    Every other round goes backwards. A virtual machine gives idle memory back to
    its host, so a case that always followed a smaller one would pay for it alone.
    """
    runs: dict[Callable[[], ScanRun], list[ScanRun]] = {case: [] for case in cases}
    for repeat in range(runner.repeats):
        for case in reversed(cases) if repeat % 2 else cases:
            runs[case].append(case())
    return [min(runs[case], key=lambda run: run.seconds) for case in cases]


class Grains:
    """A cube of overlapping grains of 5 voxels' radius, with 45% of pores."""

    def __init__(self, runner: Runner, side: int) -> None:
        self.runner, self.side = runner, side
        self.directory = tempfile.TemporaryDirectory()
        self.folder = Path(self.directory.name)
        radius = 5 / side
        count = round(-np.log(0.45) / (4 / 3 * np.pi * radius**3))
        image = overlapping_spheres(side, count, radius)
        np.save(self.folder / "grains.npy", image)
        image.tofile(self.folder / "grains.raw")
        (self.folder / "case.prm").write_text(CASE)

    def interflux(
        self,
        space: str,
        ranks: int = 1,
        threads: int = 1,
        settings: tuple[str, ...] = PLATES,
    ) -> ScanRun:
        output = self.folder / "output"
        command = [str(self.runner.build / "interflux"), str(self.folder / "case.prm")]
        command += ["--output", str(output), "--set", f"Discretization/Space={space}"]
        for setting in settings:
            command += ["--set", setting]
        if ranks > 1:
            command[:0] = ["mpirun", "-np", str(ranks)]
        names = "OMP_NUM_THREADS", "DEAL_II_NUM_THREADS"
        environment = ALLOW_ROOT | dict.fromkeys(names, str(threads))
        run = spawn(command, environment, ranks * threads == 1)[0]
        summary = json.loads((output / "summary.json").read_text())
        tensor = summary.get("effective_conductivity")
        conductivity = tensor[2][2] if tensor else np.nan
        phases = summary["cycles"][-1]["seconds"]
        computing = sum(phases.values()) - phases["output"]
        result = ScanRun(run.whole, run.peak_bytes, conductivity, computing)
        print(f"  Interflux {self.side}^3, {space}, {ranks} x {threads}: {result}")
        return result

    def module(self) -> ScanRun:
        """The same tortuosity from Python. Its computing is the whole call."""
        environment = {"PYTHONPATH": str(self.runner.build / "python")}
        environment |= dict.fromkeys(("OMP_NUM_THREADS", "DEAL_II_NUM_THREADS"), "1")
        command = [self.runner.python, "-c", SCRIPT, str(self.folder / "grains.npy")]
        run, text = spawn(command, environment)
        result = ScanRun(run.whole, run.peak_bytes, *map(float, text.split()[-2:]))
        print(f"  Python    {self.side}^3: {result}")
        return result

    def baseline(self) -> ScanRun:
        build, target = self.runner.build, "staircase_baseline"
        subprocess.run(
            ["cmake", "--build", str(build), "--target", target],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        command = [str(build / "tests" / target), str(self.folder / "grains.raw")]
        run, text = spawn([*command, str(self.side)], {})
        result = ScanRun(run.whole, run.peak_bytes, json.loads(text)["conductivity"])
        print(f"  Baseline  {self.side}^3: {result}")
        return result
