"""The capacitances of two unit squares in one plane, by the method of moments.

This is the reference for prm/examples/pads.prm. The charge is constant on each panel,
and the panels crowd towards the rims.

    moments.py GAP
"""

import sys

import numpy as np


def primitive(x, y):
    """Its mixed derivative is 1 / r."""
    return x * np.arcsinh(y / abs(x)) + y * np.arcsinh(x / abs(y))


def capacitances(gap, n):
    """The first row of the matrix, for a permittivity of 1 and n² panels a square."""
    steps = (1 - np.cos(np.linspace(0, np.pi, 2 * n + 1))) / 2
    lines, centers = steps[::2], steps[1::2]
    x, y = (axis.reshape(-1, 1, 1)
            for axis in np.meshgrid(centers, centers, indexing="ij"))

    def potentials(at):
        corners = primitive(lines[:, None] - at, lines - y)
        panels = np.diff(np.diff(corners, axis=1), axis=2)
        return panels.reshape(n * n, -1) / (4 * np.pi)

    own, mirrored = potentials(x), potentials(2 + gap - x)
    areas = np.outer(np.diff(lines), np.diff(lines)).ravel()
    even, odd = (areas @ np.linalg.solve(own + sign * mirrored, np.ones(n * n))
                 for sign in (1, -1))
    return (even + odd) / 2, (even - odd) / 2


if __name__ == "__main__":
    for panels in 12, 24, 48:
        print(panels, *capacitances(float(sys.argv[1]), panels))
