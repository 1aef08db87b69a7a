"""Lets pip build the Python module. CMake does the work, against the system's deal.II.

CMake's folder is build/wheel, or INTERFLUX_BUILD_DIR if that is set. Further options
for it come from INTERFLUX_CMAKE_OPTIONS.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
BYTES_PER_JOB = 2e9


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        folder = Path(os.environ.get("INTERFLUX_BUILD_DIR", ROOT / "build/wheel"))
        target = Path(self.get_ext_fullpath(extension.name))
        built = folder / "python/interflux" / target.name
        if not built.exists():
            options = shlex.split(os.environ.get("INTERFLUX_CMAKE_OPTIONS", ""))
            options += ["-DINTERFLUX_PYTHON=ON", "-DINTERFLUX_PROGRAM=OFF"]
            options += [f"-DPython3_EXECUTABLE={sys.executable}"]
            subprocess.run(["cmake", "-S", ROOT, "-B", folder, *options], check=True)

        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        jobs = max(1, min(len(os.sched_getaffinity(0)), int(memory / BYTES_PER_JOB)))
        command = ["cmake", "--build", str(folder), "--target", "interflux_python"]
        subprocess.run([*command, "--parallel", str(jobs)], check=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built, target)


setup(
    version=re.findall(
        r"project\(Interflux VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text()
    )[0],
    ext_modules=[Extension("interflux._core", [])],
    cmdclass={"build_ext": BuildWithCMake},
)
