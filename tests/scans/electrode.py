"""The image of prm/examples/porous-electrode.prm, and a reference for its answer.

    electrode.py write      writes prm/examples/grains.tif
    electrode.py solve N    gives the current on the exact grains, with N^3 cells

The reference shares nothing with Interflux. It is a finite volume scheme on cut
cells, with the open part of each face from a level set at the corners.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import tifffile

SIDE, VOXEL, CONDUCTIVITY, TRANSFER, VOLTAGE = 80, 0.6e-6, 1, 2000, 0.01


def distance_to_grains(line):
    """On the lattice of a line in the unit cube. It is positive in the pores."""
    random = np.random.default_rng(3)
    distance = np.inf
    for centre in random.uniform(-0.1, 1.1, (80, 3)):
        square = sum(np.ix_(*((line - c) ** 2 for c in centre)))
        distance = np.minimum(distance, np.sqrt(square) - random.uniform(0.12, 0.19))
    return distance


def open_share(*corners):
    """The part of a triangle in which a linear function is positive."""
    low, middle, high = np.sort(corners, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        one_open = high**2 / ((high - low) * (high - middle))
        one_shut = low**2 / ((high - low) * (middle - low))
    return np.select([high <= 0, middle <= 0, low < 0], [0, one_open, 1 - one_shut], 1)


def conductance(level_set, biot):
    """From the lower face in x to the walls, for cells and a conductivity of 1."""
    shape = tuple(n - 1 for n in level_set.shape)
    number = np.arange(np.prod(shape)).reshape(shape)
    links, wall_square = scipy.sparse.csr_matrix((number.size,) * 2), 0
    for axis in range(3):
        f, cell = np.moveaxis(level_set, axis, 0), np.moveaxis(number, axis, 0)
        ends = f[:, :-1, :-1], f[:, 1:, 1:]
        faces = sum(open_share(*ends, g) for g in (f[:, 1:, :-1], f[:, :-1, 1:])) / 2
        # The wall closes what the faces of a cell leave open.
        wall_square += np.moveaxis(np.diff(faces, axis=0), 0, axis) ** 2
        pairs = cell[:-1].ravel(), cell[1:].ravel()
        links += scipy.sparse.csr_matrix((faces[1:-1].ravel(), pairs), links.shape)
    inlet = np.zeros(shape)
    inlet[:, :, 0] = 2 * faces[0]
    links += links.T
    diagonal = links.sum(axis=1).A1 + (inlet + biot * np.sqrt(wall_square)).ravel()
    wet = diagonal > 0
    matrix = (scipy.sparse.diags(diagonal) - links)[wet][:, wet]
    load = inlet.ravel()[wet]
    jacobi = scipy.sparse.diags(1 / diagonal[wet])
    u, failed = scipy.sparse.linalg.cg(matrix, load, M=jacobi, atol=0)
    if failed:
        sys.exit("Conjugate gradients did not converge.")
    return load @ (1 - u)


def main():
    if sys.argv[1] == "write":
        solid = distance_to_grains((np.arange(SIDE) + 0.5) / SIDE) < 0
        path = Path(__file__).resolve().parents[2] / "prm/examples/grains.tif"
        tifffile.imwrite(path, solid.astype(np.uint8), compression="zlib")
        return
    n = int(sys.argv[2])
    edge = SIDE * VOXEL / n
    level_set = distance_to_grains(np.arange(n + 1) / n)
    unit = CONDUCTIVITY * edge * VOLTAGE
    print(unit * conductance(level_set, TRANSFER * edge / CONDUCTIVITY))


if __name__ == "__main__":
    main()
