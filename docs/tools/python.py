"""The entries of reference/python.md, from the public names' signatures and docstrings."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import quakeward
from docs.tools.markdown import opening, table


def _opening(thing: Any) -> str:
    return opening(inspect.getdoc(thing) or "").replace(" It is not made by hand.", "")  # the page says it once


def _call(name: str, function: Callable[..., Any]) -> str:
    """Without types, and without the default of a keyword that is None."""
    parameters = [
        one.replace(
            annotation=one.empty,
            default=one.empty if one.default is None and one.kind is one.KEYWORD_ONLY else one.default,
        )
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def _class(name: str, kind: type) -> str:
    members = "\n".join(
        f"- {_call(member, value) if inspect.isfunction(value) else f'`{member}`'}: {_opening(value)}"
        for member, value in vars(kind).items()
        if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property | cached_property))
    )
    made = f"{_call(name, kind)}: " if kind is quakeward.Record else ""  # functions return the others
    return f"## {name}\n\n{made}{_opening(kind)}\n\n{members}"


def generated() -> str:
    """The functions, the classes and the errors."""
    public = {name: getattr(quakeward, name) for name in quakeward.__all__}
    classes = {name: one for name, one in public.items() if inspect.isclass(one)}
    errors = {name: one for name, one in classes.items() if issubclass(one, Exception)}
    parts = ["## Functions"]
    for name, one in public.items():
        parts += [f"### {name}\n\n{_call(name, one)}\n\n{_opening(one)}"] if inspect.isfunction(one) else []
    parts += [_class(name, one) for name, one in classes.items() if name not in errors]
    parts += ["## Errors", table(("error", "when"), ((f"`{name}`", _opening(one)) for name, one in errors.items()))]
    return "\n\n".join(parts)
