"""The parts of a case.

Each class is a subsection of a parameter file, and each attribute is the key with the
same words: `Refinement.feature_levels` is `Refinement/Feature levels`. None and an
empty list stand for `automatic`. A text is read as the key's value in a file is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ._values import Formula, Formulas, Names, Number, Numbers, Path, Source


def empty_list() -> Any:
    """The default of a list, which is a new one for each object."""
    return field(default_factory=list)


@dataclass(kw_only=True, slots=True)
class Domain:
    """Where the grid lies. It need not follow the interfaces."""

    shape: str | None = "automatic"
    """"box", "ball", or "file" for a Gmsh mesh."""
    lower_corner: Numbers | None = empty_list()
    """Of a box. The default is -1, or fits an image, a part or materials in a void."""
    upper_corner: Numbers | None = empty_list()
    """Of a box."""
    center: Numbers | None = empty_list()
    """Of a ball. The default is the origin."""
    radius: Number = 1
    """Of a ball."""
    file: Path | None = None
    """A Gmsh mesh."""
    symmetry: str = "none"
    """"axial", in 2D, makes x the radius and y the axis of a body of revolution."""
    cells: Numbers | None = empty_list()
    """Cells across, or in each direction. Setting it turns refinement off."""


@dataclass(kw_only=True, slots=True)
class Contact:
    """The conditions between two materials, of which the first is inside."""

    solution_jump: Formula = 0
    """u outside less u inside."""
    source: Formula = 0
    """The normal flux outside less that inside."""
    resistance: Formula = 0
    """u drops by this times the normal flux."""
    flux: Formula | None = None
    """In place of a resistance: the normal flux, from u_inside and u_outside."""
    partition: Formula | None = None
    """In place of all these: u_inside in equilibrium, from u_outside."""


@dataclass(kw_only=True, slots=True)
class Interface(Contact):
    """Where the material `inside` lies, and how it meets `outside`."""

    level_set: Formula | None = None
    """Negative inside, such as "ball(0, 0, 0.4)"."""
    file: Source | None = None
    """An image or a part: a file, an array with the axes z, y, x, or Triangles."""
    threshold: Number | None = None
    """What is brighter in an image is inside. The default is Otsu's threshold."""
    voxel_size: Numbers | None = empty_list()
    """One length, one each for x, y and z in this order, or "file"."""
    channel: int | str | None = None
    """Of an image file with several, counted from 1."""
    raw_size: Numbers | None = empty_list()
    """The voxels of a .raw file along x, y and z."""
    raw_type: str = "uint8"
    """The samples of a .raw file, such as "uint16 big-endian"."""
    solids: Names | None = empty_list()
    """Those to take from a part, by number from 1 or by name. The default is all."""
    scale: Number = 1
    """The factor for a part's coordinates, or "file" for metres."""


@dataclass(kw_only=True, slots=True)
class Material:
    """The coefficients of c du/dt - div(β grad u) + q u = f, and where they hold.

    A named material needs one of `region`, `file`, `labels` and `group`. The materials
    `inside` and `outside` take none of them.
    """

    conductivity: Formulas = 1
    """β: one value, the diagonal, or a matrix. 0 makes a void. May use t and u."""
    reaction: Formula = 0
    """q, which must not be negative. May use t."""
    source: Formula = 0
    """f, per volume. May use t and u."""
    power: Formula | None = None
    """In place of `source`: its total, which is spread evenly. May use t."""
    capacity: Formula = 1
    """c. May use u."""
    initial_value: Formula = 0
    """u at t = 0, or where the iteration for laws of u starts."""
    exact_solution: Formula | None = None
    """If every material has one, the summary has the errors against it."""
    exact_gradient: Formulas | None = empty_list()
    """Of the exact solution. The default is its differences."""
    region: Formula | None = None
    """Negative within, such as "ball(0, 0, 0.4)"."""
    file: Source | None = None
    """A STEP, IGES, BREP, STL or OBJ file, or Triangles."""
    solids: Names | None = empty_list()
    """Those to take from the file, by number from 1 or by name. The default is all."""
    scale: Number = 1
    """The factor for the file's coordinates, or "file" for metres."""
    labels: Number | Sequence[Any] | None = empty_list()
    """Samples of the interface's image: values, or ranges as in [1, (90, 255)]."""
    group: Names | None = empty_list()
    """Physical groups of cells in the Gmsh mesh."""


@dataclass(kw_only=True, slots=True)
class Surface:
    """A named part of the skins and walls. Give `region` or `faces`."""

    region: Formula | None = None
    """The surface is where this is negative."""
    faces: Names | None = empty_list()
    """Faces of a part, by number or by name."""
    material: str | None = None
    """If given, the surface is only where it bounds this material."""


@dataclass(kw_only=True, slots=True)
class Boundary:
    """Conditions by the name of a wall, a void or a surface. The rest is insulated.

    A box has "left" and "right" in x, "bottom" and "top" in y, and "back" and "front"
    in z. "all" means the walls that are not named.
    """

    values: dict[Any, Formula] = field(default_factory=dict)
    """u, as in {"left": 1, "right": 0}."""
    fluxes: dict[Any, Formula] = field(default_factory=dict)
    """The outward flux. May use t and u."""
    transfer: dict[Any, tuple[Formula, Formula]] = field(default_factory=dict)
    """{"top": (10, 20)} makes the outward flux 10 (u - 20)."""
    floating: dict[Any, Formula] = field(default_factory=dict)
    """Conductors with one unknown u, and their total fluxes into the materials."""
    open: dict[Any, Formula] = field(default_factory=dict)
    """Faces beyond which the materials go on for ever, and what u tends to."""
    periodic: str | Sequence[str] = ""
    """The directions in which a box is periodic, such as "xy"."""


@dataclass(kw_only=True, slots=True)
class Time:
    """Steps in time, from the initial values at t = 0."""

    end: Number = 0
    """0 means a steady problem."""
    step: Number | None = None
    """The length of a step. The default chooses steps for the tolerance."""
    tolerance: Number | None = None
    """The error of automatic steps, relative to the range of u."""
    outputs: Numbers | None = empty_list()
    """The times at which the result has fields, beside the end."""


@dataclass(kw_only=True, slots=True)
class Discretization:
    """The functions that u is made of."""

    degree: int | str | None = None
    """1 to 4."""
    space: str | None = "automatic"
    """"doubled", "immersed", "standard", or "voxel" for an image's staircase."""


@dataclass(kw_only=True, slots=True)
class FluxRecovery:
    """How the flux is obtained from u."""

    method: str | None = "automatic"
    """"tube", "variational", "published" or "none"."""
    tube_width: Number | None = None
    """A length, cells as in "3h", or "whole"."""


@dataclass(kw_only=True, slots=True)
class Solver:
    """How the linear systems are solved."""

    method: str | None = "automatic"
    """"direct" or "multigrid"."""
    tolerance: Number = 0
    """The relative error at which conjugate gradients stop. 0 chooses one."""
    maximum_iterations: int | str = 500
    """The run fails if conjugate gradients need more."""


@dataclass(kw_only=True, slots=True)
class Refinement:
    """The accuracy, and the way to it."""

    tolerance: Number | None = None
    """For the answers and the flux. The default is 1e-3, or 1e-2 in 3D."""
    goals: Names | None = empty_list()
    """Limits the tolerance to these paths, such as ["materials/chip/max_u"]."""
    missed_tolerance: str | None = "automatic"
    """"warning" or "error". The default is an error for a tolerance that you set."""
    maximum_unknowns: int | str | None = None
    """Refinement stops before this size."""
    cycles: int | str | None = None
    """The number of solves, each on a finer grid."""
    strategy: str | None = "automatic"
    """"global" or "adaptive"."""
    interface_levels: int | str | None = None
    """Extra refinement round the interface before the first solve."""
    feature_levels: int | str | None = None
    """The most extra refinement where the grid does not resolve the geometry."""
    resolve_bends: bool | str | None = "automatic"
    """Whether to refine by curvature before the first solve."""


@dataclass(kw_only=True, slots=True)
class Analysis:
    """Further answers."""

    effective_conductivity: str = "no"
    """"plates" or "periodic"."""
    directions: str | Sequence[str] = ""
    """Limits the effective conductivity to these axes, such as "xz"."""
    conductance_matrix: Names | None = empty_list()
    """Its terminals: walls, voids or surfaces."""
    probes: str | Sequence[Numbers] | Any = empty_list()
    """Points at which u and the flux are answers, with their errors."""
    derivatives: Names = empty_list()
    """The definitions by which to differentiate the answers."""
    sweep: dict[str, Numbers] = field(default_factory=dict)
    """For `interflux.sweep`: the values of some definitions."""


@dataclass(kw_only=True, slots=True)
class Output:
    """What Result.write() writes."""

    directory: Path = "output"
    """Where, unless the call says so."""
    formats: str | Sequence[str] = "csv, vtu, html"
    """The optional files."""
