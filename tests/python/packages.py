"""The module from a wheel, a git URL and the Debian package, outside the checkout."""

import os
import shutil
import sys
import unittest
from pathlib import Path

from support import BUILD, ROOT, ModuleTest

CHECK = """
import interflux, numpy, pathlib
labels = numpy.array([[1, 1, 3, 3]] * 4)
folder = pathlib.Path(interflux.__file__).parent
assert (folder / "py.typed").exists() and (folder / "_core.pyi").exists()
result = interflux.effective_conductivity(labels)
print(folder.parent, result.effective_conductivity[0, 0])
"""
PIP = sys.executable, "-m", "pip"
OFFLINE = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"


class Packages(ModuleTest):
    def assert_works_from(self, folder):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        output = self.command(sys.executable, "-c", CHECK, env=environment)
        place, value = output.split()
        self.assertEqual(Path(place), folder)
        self.assertAlmostEqual(float(value), 1.5, 5)

    def repository(self):
        """A git repository of what pip needs, which takes the finished build."""
        for name in "pyproject.toml", "setup.py", "README.md", "CMakeLists.txt":
            shutil.copy(ROOT / name, name)
        shutil.copytree(ROOT / "source/python", "source/python")
        self.command("git", "init")
        self.command("git", "add", ".")
        self.command("git", "-c", "user.name=Test", "-c", "user.email=test@localhost",
                     "commit", "--message=All")
        return self.scratch

    def test_wheel(self):
        self.command(*PIP, "wheel", *OFFLINE, "--wheel-dir=wheels", self.repository())
        self.command(*PIP, "install", *OFFLINE, "--target=site",
                     *Path("wheels").glob("interflux-*.whl"))
        self.assert_works_from(self.scratch / "site")

    def test_git_url(self):
        self.command(*PIP, "install", *OFFLINE, "--target=site",
                     f"git+{self.repository().as_uri()}")
        self.assert_works_from(self.scratch / "site")

    @unittest.skipUnless(shutil.which("dpkg-deb"), "This is not Debian.")
    def test_debian_package(self):
        self.command("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", ".",
                     "-D", "CPACK_DEBIAN_COMPRESSION_TYPE=none")
        self.command("dpkg-deb", "--extract", *Path().glob("*.deb"), "root")
        self.assert_works_from(self.scratch / "root/usr/lib/python3/dist-packages")


if __name__ == "__main__":
    unittest.main()
