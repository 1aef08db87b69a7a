"""Images that the tests and the benchmarks of scans make for themselves."""

import numpy as np


def overlapping_spheres(side, count=110, radius=0.115, seed=1):
    """Spheres at random in the unit cube, as ones among zeros."""
    image = np.zeros((side,) * 3, np.uint8)
    line = (np.arange(side) + 0.5) / side
    for centre in np.random.default_rng(seed).random((count, 3)):
        near = [np.flatnonzero(abs(line - c) < radius) for c in centre]
        square = sum(np.ix_(*((line[i] - c) ** 2 for i, c in zip(near, centre))))
        image[np.ix_(*near)] |= square < radius**2
    return image


def ball_centre(side, dim):
    """Off the grid's planes of symmetry, with x first."""
    return side / 2 + np.array([0.42, 0.31, 0.13][:dim])


def depth_in_ball(side, radius, dim=3):
    """The signed distance in voxels, positive within."""
    line = np.arange(side) + 0.5
    squares = ((line - c) ** 2 for c in ball_centre(side, dim)[::-1])
    return (radius - np.sqrt(sum(np.ix_(*squares)))).astype(np.float32)
