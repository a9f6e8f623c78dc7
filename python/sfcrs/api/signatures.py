"""Giving a function the signature and the documentation of the parameters that it passes on."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from sfcrs.core.parameters import Parameters, declared

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(group: type[Parameters], *describing_data: type[Parameters]) -> Callable[[Function], Function]:
    """Spell out a function's `**parameters`. Which of those that describe the data apply depends on the data."""

    def spell_out(function: Function) -> Function:
        own = inspect.signature(function)
        listed = [each for each in own.parameters.values() if each.kind is not each.VAR_KEYWORD]
        entries, keyword = [], inspect.Parameter.KEYWORD_ONLY
        for source in (group, *describing_data):
            for name, each in declared(source).items():
                if all(name != other.name for other in listed):
                    default = each.default if not each.required else own.empty if source is group else None
                    listed.append(inspect.Parameter(name, keyword, default=default))
                    entries.append(f"{name}\n    {each.meaning}")
        function.__signature__ = own.replace(parameters=listed)  # type: ignore[attr-defined]
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Parameters", "-" * 10, *entries])
        return function

    return spell_out
