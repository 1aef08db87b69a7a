"""Draw the README's picture from a run of prm/verification/flower.prm.

Needs the packages python3-matplotlib and python3-meshio:

    build/interflux prm/verification/flower.prm --output output \\
        --set 'Domain/Cells=64' --set 'Refinement/Cycles=1'
    /usr/bin/python3 doc/scripts/flower.py output doc/images/flower.png
"""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import numpy as np
from matplotlib.collections import LineCollection

COLOURS = {"inside": "#1f5fa8", "outside": "#d9730d"}


def draw_solution(axes: Any, directory: Path) -> None:
    """Colour u, and draw the interface over it."""
    mesh = meshio.read(directory / "solution.vtu")
    quads = mesh.cells_dict["quad"]
    triangles = np.vstack(
        [mesh.cells_dict["triangle"], quads[:, :3], quads[:, [0, 2, 3]]])
    colours = axes.tricontourf(
        mesh.points[:, 0], mesh.points[:, 1], triangles,
        mesh.point_data["u"].ravel(), levels=24, cmap="viridis")
    axes.figure.colorbar(colours, ax=axes, ticks=[1, 2, 3])

    curve = meshio.read(directory / "interface.vtu")
    axes.add_collection(LineCollection(
        curve.points[curve.cells_dict["line"], :2],
        colors="white", linewidths=1.6, capstyle="round"))
    axes.set(aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1],
             title="u, on a grid that ignores the interface")


def draw_flux(axes: Any, directory: Path) -> None:
    """Plot each side's normal flux against the polar angle."""
    points: Any = np.genfromtxt(
        directory / "interface.csv", delimiter=",", names=True)
    angle = np.degrees(np.arctan2(points["y"], points["x"])) % 360
    order = np.argsort(angle)
    for side, colour in COLOURS.items():
        flux = (points[f"flux_{side}_x"] * points["nx"]
                + points[f"flux_{side}_y"] * points["ny"])
        axes.plot(angle[order], flux[order], color=colour, label=side)
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90),
             xlabel="angle in degrees",
             title="The normal flux on both sides of the interface")
    axes.grid(color="#e2e2e2")
    axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path, help="the run's output")
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    arguments = parser.parse_args()

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10, 3.8), layout="constrained",
        gridspec_kw={"width_ratios": [1, 1.4]})
    draw_solution(left, arguments.directory)
    draw_flux(right, arguments.directory)
    figure.savefig(arguments.picture, dpi=120)


if __name__ == "__main__":
    main()
