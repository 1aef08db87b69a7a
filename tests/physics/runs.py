"""Runs the program on a problem given as keys, and reads what it wrote."""

import csv
import json
import math
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path


class Run:
    def __init__(self, process, folder):
        self.status = process.returncode
        self.stdout, self.stderr = process.stdout, process.stderr
        self.folder = folder
        summary = folder / "summary.json"
        if summary.exists():
            self.summary = json.loads(summary.read_bytes())
            self.cycles = self.summary["cycles"]
            self.last = self.cycles[-1] if self.cycles else None
            self.warnings = self.summary["warnings"]

    def at(self, path):
        """The entry of the last cycle, such as `probes/0/u`."""
        node = self.last
        for key in path.split("/"):
            node = node[int(key) if isinstance(node, list) else key]
        return node

    def table(self, name):
        with open(self.folder / name, newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return {key: [float(row[key]) for row in rows] for key in rows[0]}

    @property
    def history(self):
        return self.table("history.csv")

    def flux_error(self, cycle=-1):
        errors = self.cycles[cycle]["errors"]
        return max(errors["flux_inside"], errors["flux_outside"])

    def order(self):
        """Of the flux error, from the first cycle to the last."""
        return (math.log2(self.flux_error(0) / self.flux_error())
                / (len(self.cycles) - 1))


class ProgramTest(unittest.TestCase):
    program = launcher = None
    shows_figures = False

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)
        self.n_runs = 0

    def command(self, keys, ranks=1, folder=None):
        self.n_runs += 1
        folder = folder or self.scratch / str(self.n_runs)
        file = self.scratch / f"{self.n_runs}.prm"
        keys = {"Output/Formats": "csv"} | keys
        file.write_text("".join(f"set {key} = {value}\n"
                                for key, value in keys.items()))
        start = shlex.split(self.launcher) + [str(ranks)] if ranks > 1 else []
        return start + [self.program, file, "--output", folder], folder

    def solve(self, keys, status=0, ranks=1, folder=None, **how):
        command, folder = self.command(keys, ranks, folder)
        process = subprocess.run(command, stdin=subprocess.DEVNULL, text=True,
                                 capture_output=True, timeout=500, **how)
        self.assertEqual(process.returncode, status,
                         process.stdout + process.stderr)
        return Run(process, folder)

    def below(self, value, bound):
        if self.shows_figures:
            print(f"{self.id()}: {value:.3g} <= {bound:.3g}", flush=True)
        with self.subTest():
            self.assertLessEqual(value, bound)

    def close(self, value, exact, tolerance):
        self.below(abs(value / exact - 1), tolerance)

    def holds(self, run, path, exact, bound):
        """An answer is within a relative bound, and within its own estimate."""
        self.close(run.at(path), exact, bound)
        self.below(abs(run.at(path) - exact), run.at(f"estimated_errors/{path}"))


def bisect(function, low, high):
    """The root of a function that rises."""
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return low
