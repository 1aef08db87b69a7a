"""The effective properties of an image in an array."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._case import Case
from ._errors import InputError
from ._result import Result
from ._sections import Analysis, Interface, Material
from ._solve import run
from ._values import Formulas, Numbers, image_array

MOST_MATERIALS = 255


def tortuosity(
    mask: ArrayLike,
    directions: str | Sequence[str] = "",
    *,
    voxel_size: Numbers | None = None,
    threshold: float | None = None,
    method: str = "plates",
    comm: Any = None,
    progress: bool | Callable[[str], Any] = True,
) -> Result:
    """The tortuosity of the voxels that are set in a mask, as `result.tortuosity`.

    Args:
        mask: An array with the axes z, y, x or y, x. What is true or not zero conducts.
        directions: Such as "z" or "xy". The default is all.
        voxel_size: One length, or one each for x, y and z in this order.
        threshold: For a grey image: what is brighter conducts.
        method: "plates" or "periodic".
        comm, progress: As for `solve`.
    """
    image = image_array(mask)
    if threshold is None:
        image, threshold = as_mask(image)
    case = image_case(image, directions, voxel_size, method)
    case.interface.threshold = threshold
    case.outside.conductivity = 0
    return run(case, comm, progress)


def effective_conductivity(
    image: ArrayLike,
    conductivities: Mapping[Any, Formulas] | None = None,
    directions: str | Sequence[str] = "",
    *,
    voxel_size: Numbers | None = None,
    method: str = "plates",
    comm: Any = None,
    progress: bool | Callable[[str], Any] = True,
) -> Result:
    """The effective conductivity of an image, as `result.effective_conductivity`.

    Args:
        image: An array with the axes z, y, x or y, x. It holds labels, or without
            `conductivities` the conductivities themselves. Up to 255 different values
            are materials with interfaces, and more are one material that varies.
        conductivities: That of each label in the image. 0 makes a void. The summary
            names each material by its label as a text, such as "7" or "1.5".
        directions, voxel_size, method: As for `tortuosity`.
        comm, progress: As for `solve`.
    """
    samples = image_array(image)
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
    labels = distinct_values(samples)
    case = image_case(samples, directions, voxel_size, method)
    if labels is None:
        if conductivities is not None:
            raise InputError(
                f"The image has more than {MOST_MATERIALS} different labels, which is "
                "the most materials that it may have. Segment it, or give an array of "
                "conductivities alone."
            )
        case.outside.conductivity = "grey"
        if not samples.all():
            case.materials["0"] = Material(labels=[0], conductivity=0)
        return run(case, comm, progress)
    if conductivities is None:
        conductivities = {label: label for label in labels}
    if not isinstance(conductivities, Mapping):
        raise InputError("Give the conductivities by label, as in {0: 1, 7: 10}.")

    for label in labels:
        # A label typed as 0.1 is stored as the nearest number of the image's type.
        keys = [key for key in conductivities if is_label(key, label, samples)]
        if not keys:
            raise InputError(
                f"The image has the label {label}, which has no conductivity. Give "
                "one for each label, and 0 for a void."
            )
        name = str(samples.dtype.type(label))
        case.materials[name] = Material(
            labels=[label], conductivity=conductivities[keys[0]]
        )
    return run(case, comm, progress)


def image_case(
    image: NDArray[Any],
    directions: str | Sequence[str],
    voxel_size: Numbers | None,
    method: str,
) -> Case:
    if method not in ("plates", "periodic"):
        raise InputError(f"The method {method!r} is neither 'plates' nor 'periodic'.")
    return Case(
        dimension=image.ndim,
        interface=Interface(file=image, voxel_size=voxel_size),
        analysis=Analysis(effective_conductivity=method, directions=directions),
    )


def as_mask(image: NDArray[Any]) -> tuple[NDArray[Any], float]:
    """An image that has zero and one other value, and a threshold between them."""
    if image.dtype == bool or image.size == 0:
        return image, 0.5
    highest = image.max()
    n_highest = np.count_nonzero(image == highest) if highest > 0 else 0
    if np.count_nonzero(image) != n_highest:
        raise InputError(
            f"The image has values from {image.min()} to {highest}, and not just 0 and "
            "one above it. Give a mask such as image == 1, or a threshold."
        )
    return image, float(highest) / 2 if highest > 0 else 0.5


def distinct_values(image: NDArray[Any]) -> list[float] | None:
    """The values of an image in ascending order, or None if they are too many."""
    values = np.empty(0, image.dtype)
    for layer in np.atleast_2d(image):
        row = layer.ravel()
        changes = row[1:][row[1:] != row[:-1]]
        values = np.unique(np.concatenate([values, row[:1], changes]))
        if not np.isfinite(values).all():
            raise InputError("The image has a value that is not finite. Replace it.")
        if len(values) > MOST_MATERIALS:
            return None
    return list(values.tolist())


def is_label(key: Any, label: float, image: NDArray[Any]) -> bool:
    if image.dtype.kind == "f" and isinstance(key, float):
        key = image.dtype.type(key)
    return bool(key == label)
