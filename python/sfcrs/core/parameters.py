"""Declaring a parameter once. The parser, the self-documentation, the manual and the Python signatures read it here."""

import difflib
import math
import numbers
import typing
from collections.abc import Collection, Sequence
from dataclasses import MISSING, dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Literal, NewType, Self, TypeVar, dataclass_transform

from sfcrs.core.errors import InputError, warn

Numbers = NewType("Numbers", tuple[float, ...])  # one number or a list
InputFile = NewType("InputFile", str)
OutputFile = NewType("OutputFile", str)
Varying = NewType("Varying", object)  # a number, or a table: a file for the programs, an array in Python
Limit = NewType("Limit", object)  # as Varying, or a list that goes with apt=
Volume = NewType("Volume", object)  # as Varying, but it may be a cube, so a file is not read into memory

_GIVEN = "_given"  # the attribute that holds the names of the parameters that were set


@dataclass(frozen=True)
class Parameter:
    """All that is known of one parameter."""

    name: str
    kind: Any
    default: Any
    help: str
    unit: str
    derived: str  # how the value is chosen when it is not given
    above: float | None
    least: float | None
    most: float | None

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def choices(self) -> tuple[str, ...]:
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is Literal else ()

    @property
    def meaning(self) -> str:
        """The help, with the unit, the choices, and how a missing value is found."""
        notes = [
            f"[{self.unit}]" if self.unit else "",
            f"[{'/'.join(self.choices)}]" if self.choices else "",
            "(required)" if self.required else "",
            f"(default: {self.derived})" if self.derived else "",
        ]
        return " ".join([("output: " if self.kind is OutputFile else "") + self.help, *filter(None, notes)])

    def checked(self, value: Any) -> Any:
        """The value in its declared type, or an error that says what is wrong with it."""
        if value is None and self.default is None:
            return None
        if self.choices and value not in self.choices:
            raise InputError(f"{self.name}={value} is not one of {', '.join(self.choices)}")
        if self.kind is bool:
            if value not in (True, False):
                raise InputError(f"{self.name}={value!r} must be True or False")
            return bool(value)
        if self.kind is Numbers or (self.kind is Limit and isinstance(value, list | tuple)):
            listed = [value] if isinstance(value, numbers.Real | str) else value
            if len(listed) == 0:
                raise InputError(f"{self.name}= needs at least one number")
            return tuple(self._number(each) for each in listed)
        if self.kind is int:
            if self._number(value) != int(value):
                raise InputError(f"{self.name}={value} must be a whole number")
            return int(value)
        if self.kind is float or (self.kind in (Varying, Limit, Volume) and isinstance(value, numbers.Real)):
            return self._number(value)
        return value

    def _number(self, value: Any) -> float:
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{self.name}={value} must be a finite number")
        number = float(value)
        if self.above is not None and number <= self.above:
            raise InputError(f"{self.name}={number:g} must be above {self.above:g}")
        if self.least is not None and number < self.least:
            raise InputError(f"{self.name}={number:g} must be at least {self.least:g}: {self.help}")
        if self.most is not None and number > self.most:
            raise InputError(f"{self.name}={number:g} must be at most {self.most:g}: {self.help}")
        return number


def parameter(
    help: str,
    *,
    default: Any = MISSING,
    derived: str = "",
    unit: str = "",
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> Any:
    """Declare a field of a `Parameters` class."""
    facts = {"help": help, "unit": unit, "derived": derived, "above": above, "least": least, "most": most}
    return field(default=default, metadata=facts)


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(parameter,))
class Parameters:
    """Base of the classes that declare parameters. An instance holds checked values."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)

    def __new__(cls, **given: object) -> Self:
        made = super().__new__(cls)
        object.__setattr__(made, _GIVEN, tuple(sorted(given)))  # a set would pickle differently each run
        return made

    def __post_init__(self) -> None:
        for each in declared(type(self)).values():
            object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))


Group = TypeVar("Group", bound=Parameters)


def declared(group: type[Parameters]) -> dict[str, Parameter]:
    """The parameters of a class by name: the required ones, then its own, then those of its bases."""
    found = {each.name: each for each in fields(typing.cast(Any, group))}
    names = dict.fromkeys(name for base in group.__mro__ for name in vars(base).get("__annotations__", {}))
    return {
        name: Parameter(name, _without_none(found[name].type), found[name].default, **found[name].metadata)
        for name in sorted(names, key=lambda name: found[name].default is not MISSING)
    }


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, UnionType):
        return next(each for each in typing.get_args(hint) if each is not NoneType)
    return hint


def check_names(group: type[Parameters], given: Collection[str], also: Sequence[str] = ()) -> None:
    """Refuse an unknown name, suggesting the nearest known one, and then a missing required one."""
    known = [*declared(group), *also]
    for name in given:
        if name not in known:
            nearest = _nearest(name.lower(), known)
            cure = f"did you mean {nearest}=?" if nearest else "see the documentation for the list"
            raise InputError(f"unknown parameter {name}=; {cure}")
    for each in declared(group).values():
        if each.required and each.name not in given:
            raise InputError(f"{each.name}= is required: {each.help}" + (f" ({each.unit})" if each.unit else ""))


def _nearest(name: str, known: list[str]) -> str | None:
    """The known name that was likely meant. Swapped letters, or an o typed for a zero, are tried first."""
    letters = sorted(name.replace("o", "0"))
    slips = [each for each in known if sorted(each.lower().replace("o", "0")) == letters]
    return next(iter(slips or difflib.get_close_matches(name, known, n=1, cutoff=0.5)), None)


def changed(given: Group, **values: object) -> Group:
    """A copy with some other values."""
    return type(given)(**{name: getattr(given, name) for name in getattr(given, _GIVEN)} | values)


def was_given(given: Parameters, name: str) -> bool:
    """Whether the user has set a parameter, even if to its default."""
    return name in getattr(given, _GIVEN) and getattr(given, name) is not None


def warn_of_idle(given: Parameters, names: Sequence[str], purpose: str) -> None:
    """Say so if the user has set any of these, which do nothing in this run."""
    idle = [f"{name}=" for name in names if was_given(given, name)]
    if idle:
        warn(f"{' and '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect here, only on {purpose}")


def only(group: type[Group], given: Parameters) -> Group:
    """The part of some parameters that one of their bases declares."""
    return group(**{name: getattr(given, name) for name in declared(group)})
