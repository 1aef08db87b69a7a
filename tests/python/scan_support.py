"""What the tests of the physics on an image's own grid share."""
import numpy as np
from support import ModuleTest

from interflux import Boundary, Case, Interface, Material, solve

VOID = Material(conductivity=0)


class Ball:
    """A ball off the grid's planes of symmetry, in a grey or a segmented image."""

    def __init__(self, radius, is_grey, dim=3, voxel=1):
        self.radius, self.dim = radius, dim
        side = 2 * round(radius) + 14
        self.centre = side / 2 + np.array([0.42, 0.31, 0.13][:dim])
        self.offsets = [f"({x} - {c})" for x, c in zip("xyz", self.centre)]
        self.r = f"sqrt({' + '.join(x + '^2' for x in self.offsets)})"
        edges = np.broadcast_to(voxel, dim)
        lines = [np.arange(h / 2, side, h) - c for h, c in zip(edges, self.centre)]
        depth = radius - np.sqrt(sum(np.ix_(*(x**2 for x in lines[::-1]))))
        image = np.clip(depth + 0.5, 0, 1) if is_grey else depth > 0
        self.interface = Interface(file=image, threshold=0.5, voxel_size=list(edges))

    def solve(self, **sections):
        return solve(Case(dimension=self.dim, interface=self.interface, **sections))

    def with_contact(self, **law):
        for key, formula in law.items():
            setattr(self.interface, key, formula)
        return self

    def in_field(self, beta, **sections):
        """The far gradient is (0.8, 0.6, 0). Returns the exact peaks too."""
        x, y = self.offsets[:2]
        dipole = (beta - 1) / (beta + self.dim - 1) * self.radius**self.dim
        u = f"(0.8*{x} + 0.6*{y})*(1 - ({dipole})/{self.r}^{self.dim})"
        result = self.solve(inside=Material(conductivity=beta),
                            boundary=Boundary(values={"all": u}), **sections)
        gradient = self.dim / (beta + self.dim - 1)
        return result, {"peak_inside": beta * gradient,
                        "peak_outside": max(beta, 1) * gradient}


class ScanTest(ModuleTest):
    def check(self, result, path, exact, bound, most_estimate):
        """The answer is within a relative bound, and within its own estimate."""
        self.assertEqual(result.answers["space"], "smooth voxel")
        value, estimate = result.answers, result.errors
        for key in path.split("/"):
            index = int(key) if isinstance(value, list) else key
            value, estimate = value[index], estimate[index]
        error = abs(value - exact)
        self.assertLessEqual(error, min(bound * abs(exact), estimate), (path, value))
        self.assertLessEqual(estimate, most_estimate * abs(exact), path)
