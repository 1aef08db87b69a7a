"""What the tests of the Python module share. ctest sets the environment."""

import os
import shlex
import subprocess
import sys
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np

from interflux import Boundary, Case, Domain, Interface, InterfluxWarning, Material

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("INTERFLUX_BUILD_DIR", ROOT / "build"))
LAUNCHER = shlex.split(os.environ.get("INTERFLUX_LAUNCHER", "mpiexec -n"))


def slabs(**more):
    """Two slabs in series between u = 1 and u = 0, which meet at x = a."""
    return Case(
        definitions={"a": 0.3, "L": 1},
        domain=Domain(lower_corner=(0, 0), upper_corner=("L", 0.5)),
        interface=Interface(level_set="x - a"),
        inside=Material(conductivity=2),
        outside=Material(conductivity=50),
        boundary=Boundary(values={"left": 1, "right": 0}),
        **more)


def flux_in_slabs(a=0.3, length=1):
    return 1 / (a / 2 + (length - a) / 50)


def grains(shape, seed=1):
    """The pores between overlapping balls, as a mask."""
    axes = np.ogrid[tuple(slice(n) for n in shape)]
    pores = np.ones(shape, bool)
    for center in np.random.default_rng(seed).uniform(0, shape, (12, len(shape))):
        pores &= sum((x - c) ** 2 for x, c in zip(axes, center)) > 16
    return pores


class ModuleTest(unittest.TestCase):
    """Runs in an empty folder, and fails on a warning that it does not expect."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        self.scratch = Path(scratch.name).resolve()
        os.chdir(self.scratch)
        warnings.simplefilter("error", InterfluxWarning)

    def command(self, *words, **options):
        """The output of a command, which must succeed."""
        process = subprocess.run([str(word) for word in words], capture_output=True,
                                 text=True, timeout=500, **options)
        self.assertEqual(process.returncode, 0, process.stdout + process.stderr)
        return process.stdout

    def script(self, text, ranks=0):
        """The output of a script in a process of its own, or in several."""
        Path("script.py").write_text(
            f"import sys\nsys.path.append({str(Path(__file__).parent)!r})\n" + text)
        return self.command(*([*LAUNCHER, ranks] if ranks else []), sys.executable,
                            "script.py")
