"""The values that a case may hold, and the plain forms that the extension reads."""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError


@dataclass(eq=False)
class Triangles:
    """A closed surface round some solids, in place of an STL file."""

    vertices: ArrayLike
    """The coordinates, of the shape (n, 3)."""
    faces: ArrayLike
    """The corners of each triangle as rows of `vertices`, of the shape (m, 3)."""


Number = Union[float, str]
"""A number, or a formula of the definitions such as "2*R"."""

Formula = Union[float, str, Callable[..., float]]
"""A number, a formula, or a function whose arguments are named like variables."""

Numbers = Union[Number, Sequence[Number], NDArray[Any]]
Formulas = Union[Formula, Sequence[Any], NDArray[Any]]
Names = Union[str, int, Sequence[Union[str, int]]]
Path = Union[str, "os.PathLike[str]"]
Source = Union[Path, NDArray[Any], Triangles]


def plain(value: Any) -> Any:
    """The value with floats for all numbers, and lists for all collections."""
    if callable(value):
        return value
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, (numbers.Real, np.bool_)):
        return float(value)
    if isinstance(value, Mapping):
        # Several boundaries may share a condition, as in {("top", "bottom"): 0}.
        return [
            [plain(name), plain(entry)]
            for names, entry in value.items()
            for name in (names if isinstance(names, tuple) else [names])
        ]
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes)):
        return [plain(entry) for entry in entries_of(value)]
    return value


def entries_of(value: Iterable[Any]) -> Iterable[Any]:
    if isinstance(value, Iterator):
        raise InputError(
            f"A {type(value).__name__} can be read only once. Put list() round it."
        )
    return value


def plain_choice(value: Any) -> Any:
    """A choice or a selection as a parameter file spells it."""
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, str):
        return ", ".join(value) if set(value.lower()) <= set("xyz") else value
    if isinstance(value, Iterable):
        return ", ".join(map(str, entries_of(value)))
    return value


def plain_source(value: Any) -> Any:
    """The name of a file, an array that can be read in place, or two of a surface."""
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.path.expanduser(os.fsdecode(value))
    if isinstance(value, Triangles):
        vertices, faces = np.asarray(value.vertices), np.asarray(value.faces)
        for name, array, kinds in ("vertices", vertices, "fiu"), ("faces", faces, "iu"):
            if array.shape[1:] != (3,) or array.dtype.kind not in kinds:
                raise InputError(
                    f"The {name} of Triangles are an array of {array.dtype} and of "
                    f"the shape {array.shape}. Give three "
                    f"{'numbers' if name == 'vertices' else 'integers'} in each row."
                )
        if faces.size and not 0 <= faces.min() <= faces.max() < len(vertices):
            raise InputError(
                f"The faces of Triangles use the vertices {faces.min()} to "
                f"{faces.max()}, but there are {len(vertices)}. They count from 0."
            )
        return vertices, faces
    return None if value is None else image_array(value)


def image_array(value: Any) -> NDArray[Any]:
    """An image as an array. Only a foreign byte order or layout costs a copy."""
    if isinstance(value, (str, os.PathLike)):
        raise InputError("Give the image as an array, or its path in Interface.file.")
    if np.ma.is_masked(value):  # type: ignore[no-untyped-call]
        raise InputError("The image has masked voxels. Fill them with a value.")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3:
        raise InputError(
            f"The image is an array of {array.dtype} and of the shape {array.shape}. "
            "Give booleans, integers or floats, with the axes z, y, x or y, x."
        )
    if array.itemsize > 8:
        return array.astype(float)
    if not array.dtype.isnative or any(step % array.itemsize for step in array.strides):
        return array.astype(array.dtype.newbyteorder("="))
    return array
