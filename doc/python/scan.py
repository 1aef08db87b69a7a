"""The tortuosity of a porous solid along each axis, with pictures of u and the flux.

    python3 scan.py [STACK.tif]

Without a file it takes a pack of flattened grains. What is bright in a stack is pore.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import tifffile
from numpy.typing import NDArray

import interflux


def grain_pack(size: int = 96) -> NDArray[np.bool_]:
    """The pores between overlapping grains that are half as thick along z."""
    z, y, x = np.ogrid[:size, :size, :size]
    pores = np.ones((size, size, size), dtype=bool)
    for cz, cy, cx in np.random.default_rng(1).uniform(0, size, (180, 3)):
        pores &= (x - cx) ** 2 + (y - cy) ** 2 + 4 * (z - cz) ** 2 > 12**2
    return pores


def draw(pores: NDArray[Any], result: interflux.Result) -> None:
    """A slice through the solution for the mean gradient along z."""
    along_z = result.fields["z"]
    middle = pores.shape[1] // 2
    solid = ~pores[:, middle]
    size_of_flux = np.linalg.norm(along_z.flux[:, middle], axis=-1)

    figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    for axis, values, name in (
        (axes[0], along_z.u[:, middle], "u"),
        (axes[1], size_of_flux, "Size of the flux"),
    ):
        axis.set(title=name, xlabel="x", ylabel="z", facecolor="0.85")
        picture = axis.imshow(np.where(solid, np.nan, values), origin="lower")
        figure.colorbar(picture)

    errors = result.tortuosity * result.summary["estimated_conductivity_error"]
    axes[2].bar(list("xyz"), result.tortuosity, yerr=errors, capsize=6)
    axes[2].set(title="Tortuosity", xlabel="Direction")
    figure.savefig("scan.png", dpi=80)


def main() -> None:
    if len(sys.argv) > 1:
        stack = tifffile.imread(sys.argv[1])
        pores = stack > (float(stack.min()) + float(stack.max())) / 2
    else:
        pores = grain_pack()

    result = interflux.tortuosity(pores)
    print(f"Porosity: {pores.mean():.3f}")
    for name, tortuosity in zip("xyz", result.tortuosity):
        print(f"Tortuosity along {name}: {tortuosity:.3f}")
    draw(pores, result)
    print("The pictures are in scan.png.")


if __name__ == "__main__":
    main()
