"""Runs the program on a problem of bodies.py, and measures the flux error."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass
class Result:
    error: float
    estimate: float
    unknowns: int
    cycles: int
    seconds: float
    warnings: list


def flux_error(problem, table):
    """The largest error over the largest flux, on the worse side."""
    def columns(prefix):
        return np.column_stack([table[prefix + a] for a in "xyz"[:problem.dimension]])

    def largest(vectors):
        return np.linalg.norm(vectors, axis=1).max()

    computed = columns("flux_inside_"), columns("flux_outside_")
    return max(largest(ours - exact) / largest(exact)
               for ours, exact in zip(computed, problem.flux(columns(""))))


def run(program, problem, settings=None):
    keys = problem.keys() | {"Output/Formats": "csv"} | (settings or {})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.prm").write_text(
            "".join(f"set {key} = {value}\n" for key, value in keys.items()))
        process = subprocess.run(
            [program, folder / "case.prm", "--output", folder / "output"],
            stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
        if process.returncode != 0:
            raise RuntimeError(f"{problem.name}: {process.stdout}{process.stderr}")
        summary = json.loads((folder / "output/summary.json").read_bytes())
        table = np.genfromtxt(
            folder / "output/interface.csv", delimiter=",", names=True)
    cycles = summary["cycles"]
    return Result(
        flux_error(problem, table), cycles[-1]["estimated_flux_error"],
        cycles[-1]["dofs"], len(cycles),
        sum(sum(c["seconds"].values()) - c["seconds"]["output"] for c in cycles),
        summary["warnings"])
