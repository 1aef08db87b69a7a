"""Runs the program on an image, and reads what it wrote."""

import json
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

PLATES = "Analysis/Effective conductivity = plates"
PERIODIC = "Analysis/Effective conductivity = periodic"
ALONG_X = "Analysis/Directions = x"
STAIRCASE = "Discretization/Space = voxel"


class Scan(unittest.TestCase):
    program = launcher = None

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.output = self.folder / "output"

    def start(self, file, ranks=1, status=0, **how):
        launcher = [*shlex.split(self.launcher), str(ranks)] if ranks > 1 else []
        command = [*launcher, self.program, file, "--output", self.output]
        process = subprocess.run(command, capture_output=True, text=True, **how)
        self.said = process.stdout + process.stderr
        self.assertEqual(process.returncode, status, self.said)
        if status != 0:
            return None
        summary = json.loads((self.output / "summary.json").read_text())
        return summary["cycles"][-1] | summary

    def solve(self, image, *settings, **how):
        np.save(self.folder / "image.npy", image)
        lines = f"Dimension = {image.ndim}", "Interface/File = image.npy", *settings
        file = self.folder / "case.prm"
        file.write_text("".join(f"set {line}\n" for line in lines))
        return self.start(file, **how)

    def conductivity(self, image, inside, outside, *settings):
        self.result = self.solve(
            image,
            f"Inside/Conductivity = {inside}",
            f"Outside/Conductivity = {outside}",
            ALONG_X,
            *(settings if PERIODIC in settings else (PLATES, *settings)),
        )
        return self.result["effective_conductivity"][0][0]

    def assert_close(self, value, expected, relative):
        np.testing.assert_allclose(value, expected, rtol=relative)
