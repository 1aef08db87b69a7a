"""Make the data of prm/examples and the pictures of doc/examples.md.

    /usr/bin/python3 doc/scripts/examples.py data
    /usr/bin/python3 doc/scripts/examples.py pictures

Needs Debian's python3-matplotlib, python3-tifffile and python3-vtk9.
"""

import argparse
import base64
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import tifffile
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersCore import vtkCutter, vtkTriangleFilter
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLUnstructuredGridReader

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "prm" / "examples"


def write_beads(path: Path, side: int = 40, fraction: float = 0.25) -> None:
    """A body-centred cubic cell as a scanner sees it: voxel means and noise."""
    radius = (fraction * 3 / (8 * np.pi)) ** (1 / 3)
    samples = 5
    line = np.abs((np.arange(side * samples) + 0.5) / (side * samples) - 0.5)
    axes = np.meshgrid(line, line, line, sparse=True)
    to_middle = np.sqrt(sum(x**2 for x in axes))
    to_corner = np.sqrt(sum((x - 0.5) ** 2 for x in axes))
    solid = np.minimum(to_middle, to_corner) < radius
    share = solid.reshape((side, samples) * 3).mean(axis=(1, 3, 5))
    noise = np.random.default_rng(1).normal(0, 4, share.shape)
    stack = np.rint(60 + 130 * share + noise).astype(np.uint8)
    tifffile.imwrite(path, stack, compression="zlib")


def write_sleeve(path: Path, segments: int = 128) -> None:
    """A tube of radii 8 and 12 and length 60, as binary STL."""
    profile = [(8, -30), (12, -30), (12, 30), (8, 30)]

    def vertex(corner: int, segment: int) -> tuple[float, float, float]:
        radius, z = profile[corner % 4]
        angle = 2 * np.pi * (segment % segments) / segments
        return radius * np.cos(angle), radius * np.sin(angle), z

    triangles = np.array(
        [
            (vertex(c, s), *others)
            for c in range(4)
            for s in range(segments)
            for others in (
                (vertex(c, s + 1), vertex(c + 1, s + 1)),
                (vertex(c + 1, s + 1), vertex(c + 1, s)),
            )
        ]
    )
    first, second, third = triangles.transpose(1, 0, 2)
    normals = np.cross(second - first, third - first)
    records = np.zeros(len(triangles), "3<f4, (3,3)<f4, <u2")
    records["f0"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    records["f1"] = triangles
    header = b"Sleeve, in millimetres".ljust(80)
    path.write_bytes(header + len(records).to_bytes(4, "little") + records.tobytes())


def section(path: Path) -> Any:
    """Triangles or lines: a 2D file's cells, or a 3D file's middle in z."""
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    back, front = reader.GetOutput().GetBounds()[4:]
    if front > back:
        # Slightly off the middle, which is a face between cells.
        plane = vtkPlane()
        plane.SetOrigin(0, 0, back + 0.503 * (front - back))
        plane.SetNormal(0, 0, 1)
        flat = vtkCutter()
        flat.SetCutFunction(plane)
    else:
        flat = vtkGeometryFilter()
        flat.MergingOff()
    flat.SetInputData(reader.GetOutput())
    simplices = vtkTriangleFilter()
    simplices.SetInputConnection(flat.GetOutputPort())
    simplices.Update()
    return simplices.GetOutput()


def connectivity(cells: Any, corners: int) -> NDArray[np.int64]:
    """The points of each of VTK's cells."""
    return np.reshape(vtk_to_numpy(cells.GetConnectivityArray()), (-1, corners))


def draw(output: Path, picture: Path) -> None:
    """The size of the flux in colour, with the contours of u and the interface."""
    volume = section(output / "solution.vtu")
    x, y, _ = vtk_to_numpy(volume.GetPoints().GetData()).T
    triangles = connectivity(volume.GetPolys(), 3)
    u = vtk_to_numpy(volume.GetPointData().GetArray("u"))
    flux = vtk_to_numpy(volume.GetPointData().GetArray("flux"))

    figure, axes = plt.subplots(figsize=(4.4, 3.5), layout="constrained")
    size = np.linalg.norm(flux, axis=1)
    colours = axes.tricontourf(x, y, triangles, size, 23, cmap="YlOrRd")
    axes.tricontour(
        x, y, triangles, u, 20, colors="0.35", linewidths=0.4, linestyles="solid"
    )
    surface = section(output / "interface.vtu")
    points = vtk_to_numpy(surface.GetPoints().GetData())
    ends = points[connectivity(surface.GetLines(), 2)].T
    axes.plot(ends[0], ends[1], color="black", linewidth=1)
    axes.set(aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    figure.colorbar(colours, label="|flux|")
    figure.savefig(picture, dpi=100)
    plt.close(figure)


def draw_scan(output: Path, picture: Path) -> None:
    """The same for the middle page of an image that was solved on its own grid."""
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(output / "solution.vti"))
    reader.Update()
    volume = reader.GetOutput()
    shape = [n - 1 for n in volume.GetDimensions()[::-1]]
    x, y = ((np.arange(shape[2 - d]) + 0.5) * volume.GetSpacing()[d] for d in (0, 1))
    u, size = (
        vtk_to_numpy(volume.GetCellData().GetArray(name)).reshape(shape)[shape[0] // 2]
        for name in ("u", "flux_magnitude")
    )

    figure, axes = plt.subplots(figsize=(4.4, 3.5), layout="constrained")
    colours = axes.pcolormesh(x, y, size, cmap="YlOrRd")
    axes.contour(x, y, u, 20, colors="0.35", linewidths=0.4, linestyles="solid")
    surface = section(output / "interface.vtu")
    points = vtk_to_numpy(surface.GetPoints().GetData())
    ends = points[connectivity(surface.GetLines(), 2)].T
    axes.plot(ends[0], ends[1], color="black", linewidth=1)
    axes.set(aspect="equal")
    figure.colorbar(colours, label="|flux|")
    figure.savefig(picture, dpi=100)
    plt.close(figure)


def copy_view(output: Path, picture: Path) -> None:
    """The first picture of the report, which is u on the surfaces."""
    report = (output / "report.html").read_text(encoding="utf-8")
    picture.write_bytes(base64.b64decode(re.findall('base64,([^"]*)', report)[0]))


def main() -> None:
    """Do what the command line asks."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["data", "pictures"])
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "interflux")
    arguments = parser.parse_args()

    if arguments.what == "data":
        write_beads(EXAMPLES / "beads.tif")
        write_sleeve(EXAMPLES / "sleeve.stl")
        return
    for example in sorted(EXAMPLES.glob("*.prm")):
        if example.stem.startswith("iso-"):
            continue
        with tempfile.TemporaryDirectory() as output:
            command = [arguments.program, example, "--quiet", "--output", output]
            subprocess.run(command, check=True)
            picture = ROOT / "doc" / "images" / f"{example.stem}.png"
            if example.stem in ("heat-sink", "pads"):
                copy_view(Path(output), picture)
            elif Path(output, "solution.vti").exists():
                draw_scan(Path(output), picture)
            else:
                draw(Path(output), picture)


if __name__ == "__main__":
    main()
