"""Runs Interflux, a peer or the baseline, and measures the process."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "DEAL_II_NUM_THREADS": "1",
}
# Interflux shortens MPI's start-up on one rank, so the peers get the same.
QUICK_MPI = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
}
ALLOW_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


@dataclass
class Measurement:
    """Seconds are for the computation, and for the whole process."""

    whole: float
    peak_bytes: int
    compute: float = 0.0
    dofs: int = 0
    error: float = float("nan")
    iterations: int = 0
    recovery: float = 0.0
    max_u: float = float("nan")
    cells_across: list[int] = field(default_factory=list)

    def __str__(self) -> str:
        return (
            f"{self.dofs:>9,} unknowns, error {self.error:7.1e}, "
            f"compute {self.compute:7.3f} s, whole {self.whole:7.3f} s, "
            f"{self.peak_bytes / 1e6:5.0f} MB"
        )


def spawn(
    command: list[str], environment: dict[str, str], pin: bool = True
) -> tuple[Measurement, str]:
    """Run a command, on one core if `pin`. Returns its output too."""
    core = {max(os.sched_getaffinity(0))}
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=os.environ | ONE_THREAD | environment,
            preexec_fn=(lambda: os.sched_setaffinity(0, core)) if pin else None,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode != 0:
        sys.exit(f"{text}\nThis failed: {' '.join(command)}")
    return Measurement(seconds, 1024 * usage.ru_maxrss), text


def best(measurements: list[Measurement]) -> Measurement:
    """The fastest of equal runs, since other work can only slow one down."""
    result = min(measurements, key=lambda m: m.compute)
    result.whole = min(m.whole for m in measurements)
    return result


@dataclass(frozen=True)
class Runner:
    build: Path
    python: str
    repeats: int

    def interflux(
        self, file: Path, *settings: str, ranks: int = 1, once: bool = False
    ) -> Measurement:
        """Run a .prm file with some `Subsection/Key=value` settings."""
        command = [str(self.build / "interflux"), str(file), "--quiet"]
        for setting in ("Output/Formats=csv", *settings):
            command += ["--set", setting]
        if ranks > 1:
            command[:0] = ["mpirun", "-np", str(ranks)]
        count = 1 if once else self.repeats
        result = best([run_interflux(command, ranks) for _ in range(count)])
        print(f"  Interflux {result}  {file.name} {' '.join(settings)}", flush=True)
        return result

    def dolfinx(self, script: str, arguments: str) -> Measurement:
        command = [self.python, str(HERE / script), *arguments.split()]
        # The extra run compiles the forms.
        result = best([run_other(command) for _ in range(self.repeats + 1)])
        print(f"  DOLFINx   {result}  {arguments}", flush=True)
        return result

    def poisson(self, cells: int) -> Measurement:
        target = "poisson_baseline"
        subprocess.run(
            ["cmake", "--build", str(self.build), "--target", target],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        result = run_other([str(self.build / "tests" / target), str(cells)])
        print(f"  Poisson   {result}", flush=True)
        return result


def run_interflux(command: list[str], ranks: int) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        result, _ = spawn(command + ["--output", folder], ALLOW_ROOT, ranks == 1)
        cycles = json.loads(Path(folder, "summary.json").read_text())["cycles"]
        parameters = Path(folder, "parameters.prm").read_text()

    for cycle in cycles:
        result.compute += sum(cycle["seconds"].values()) - cycle["seconds"]["output"]
        result.recovery += cycle["seconds"]["recovery"]
    last = cycles[-1]
    result.dofs, result.iterations = last["dofs"], last["iterations"]
    if errors := last.get("errors"):
        result.error = max(errors["flux_inside"], errors["flux_outside"])
    result.max_u = max(
        material["max_u"]
        for material in last["materials"].values()
        if material["max_u"] is not None
    )
    (cells,) = re.findall(r"^\s*set Cells\s*=(.*)", parameters, re.MULTILINE)
    result.cells_across = [int(count) for count in re.findall(r"\d+", cells)]
    return result


def run_other(command: list[str]) -> Measurement:
    """Run a program that reports in a line of JSON."""
    result, text = spawn(command, QUICK_MPI)
    report = json.loads(re.findall(r"^\{.*\}$", text, re.MULTILINE)[-1])
    result.compute, result.dofs = report["compute"], report["dofs"]
    result.error = report.get("error", result.error)
    result.max_u = report.get("max_u", result.max_u)
    return result
