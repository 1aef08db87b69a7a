"""A whole run, and its way to and from the extension."""

import copy
import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _core
from ._errors import InputError
from ._functions import Function
from ._sections import (
    Analysis,
    Boundary,
    Contact,
    Discretization,
    Domain,
    FluxRecovery,
    Interface,
    Material,
    Output,
    Refinement,
    Solver,
    Surface,
    Time,
)
from ._values import Number, Path

# The attribute that holds the subsections of each kind that has names, and their class.
NAMED: dict[str, tuple[str, type]] = {
    "Material": ("materials", Material),
    "Contact": ("contacts", Contact),
    "Surface": ("surfaces", Surface),
}
REGION_ATTRIBUTES = "region", "file", "solids", "scale", "labels", "group"


@dataclass(kw_only=True, slots=True)
class Case:
    """A whole run: the domain, the materials, the conditions and the accuracy.

    Build it from keyword arguments or with `from_prm`, change any attribute, and give
    it to `solve`. Every number may be a formula of the `definitions`.
    """

    dimension: int = 2
    """1, 2 or 3."""
    definitions: dict[str, Number] = field(default_factory=dict)
    """Names for the formulas. Later ones may use earlier ones."""
    domain: Domain = field(default_factory=Domain)
    interface: Interface = field(default_factory=Interface)
    inside: Material = field(default_factory=Material)
    """What the interface encloses."""
    outside: Material = field(default_factory=Material)
    """What no other material claims."""
    materials: dict[str, Material] = field(default_factory=dict)
    """Further materials by name. Where they overlap, the later one wins."""
    contacts: dict[tuple[str, str], Contact] = field(default_factory=dict)
    """By the names of two materials. Other pairs are in perfect contact."""
    surfaces: dict[str, Surface] = field(default_factory=dict)
    """By name. Where they overlap, the later one wins."""
    boundary: Boundary = field(default_factory=Boundary)
    time: Time = field(default_factory=Time)
    discretization: Discretization = field(default_factory=Discretization)
    flux_recovery: FluxRecovery = field(default_factory=FluxRecovery)
    solver: Solver = field(default_factory=Solver)
    refinement: Refinement = field(default_factory=Refinement)
    analysis: Analysis = field(default_factory=Analysis)
    output: Output = field(default_factory=Output)
    _origin: _core.Origin = field(
        default_factory=_core.Origin, repr=False, compare=False
    )

    @classmethod
    def from_prm(cls, file: Path, *overrides: str) -> "Case":
        """Read a parameter file, with overrides such as "Domain/Cells=64"."""
        return filled(cls(), _core.read_case(os.fsdecode(file), overrides))

    def to_prm(self) -> str:
        """The text of a parameter file. Arrays and functions are `<in memory>`."""
        return to_core(self).text()

    def copy(self) -> "Case":
        """A case that can be changed by itself. It shares the arrays of images."""
        regions: list[Any] = [self.interface, *self.materials.values()]
        shared = {id(region.file): region.file for region in regions}
        return copy.deepcopy(self, shared)


def attribute_of(words: str) -> str:
    """The attribute for a subsection or a key."""
    return words.lower().replace(" ", "_")


def section_of(case: Case, word: str, names: list[str]) -> Any:
    """The object that holds the keys of a subsection."""
    if not names:
        return getattr(case, attribute_of(word)) if word else case
    entries = getattr(case, NAMED[word][0])
    name = names[0] if len(names) == 1 else tuple(names)
    return entries.setdefault(name, NAMED[word][1]())


def filled(case: Case, source: _core.Case) -> Case:
    """The case with the source's values, but for its own arrays and functions."""
    for word, names, key, value in source.values():
        if not has_ellipsis(value):
            setattr(section_of(case, word, names), attribute_of(key), value)
    case._origin = source.origin
    return case


def has_ellipsis(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, (list, tuple)):
        return any(map(has_ellipsis, value))
    return value is Ellipsis


def require(place: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{place} must be a {kind.__name__}, not {value!r:.60}.")


def named_sections(case: Case) -> list[list[str]]:
    """The word and the names of each material, contact and surface."""
    sections = []
    for word, (attribute, kind) in NAMED.items():
        entries = getattr(case, attribute)
        require(f"case.{attribute}", entries, Mapping)
        for name, entry in entries.items():
            names = list(name) if isinstance(name, tuple) else [name]
            if len(names) != (2 if kind is Contact else 1) or not all(
                isinstance(one, str) for one in names
            ):
                raise InputError(
                    f"case.{attribute} has the key {name!r}. Give "
                    + ("the names of two materials." if kind is Contact else "a name.")
                )
            require(f"case.{attribute}[{name!r}]", entry, kind)
            sections.append([word, *names])
    return sections


def to_core(case: Case, functions: list[Function] | None = None) -> _core.Case:
    """The case as the extension has it. Its functions are added to the list."""
    require("The case", case, Case)
    plain = Case()
    for entry in dataclasses.fields(Case):
        if dataclasses.is_dataclass(default := getattr(plain, entry.name)):
            require(f"case.{entry.name}", getattr(case, entry.name), type(default))
    for side in "inside", "outside":
        for name in REGION_ATTRIBUTES:
            value = getattr(getattr(case, side), name)
            default = getattr(plain.inside, name)
            if value is not None and not (
                isinstance(value, (float, int, list)) and value == default
            ):
                raise InputError(
                    f"case.{side} takes no {name}. case.interface says what is "
                    "inside, and a material with its own region goes into "
                    "case.materials."
                )

    def value_of(word: str, names: list[str], key: str) -> Any:
        return getattr(section_of(case, word, names), attribute_of(key))

    def adapt(function: Callable[..., float]) -> Function:
        adapted = Function(function)
        if functions is not None:
            functions.append(adapted)
        return adapted

    return _core.Case(named_sections(case), value_of, adapt, case._origin)
