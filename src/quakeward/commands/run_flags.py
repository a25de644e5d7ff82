"""Flags made from the options that `setup/options.py` declares."""

import functools
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand


def add_command(app: typer.Typer, function: Callable[..., None]) -> None:
    """Add a command. If it takes `**flags`, it also gets the flag of each option of a run that names it."""
    parameters = inspect.signature(function).parameters.values()
    own = [one for one in parameters if one.kind is not one.VAR_KEYWORD]
    if len(own) == len(parameters):
        app.command()(function)
        return

    class Deferred(TyperCommand):
        """Stands in until the command is used, since `quakeward --help` should not wait for numpy and pydantic."""

        params = property(lambda _: _whole_command(function, own).params, lambda *_: None)

        def make_context(self, *arguments: Any, **keywords: Any) -> Any:
            return _whole_command(function, own).make_context(*arguments, **keywords)

    app.command(cls=Deferred)(_with_parameters(function, []))


def is_repeatable(name: str) -> bool:
    """Whether an option holds several values."""
    from quakeward.setup.options import Scenario

    return get_origin(Scenario.model_fields[name].annotation) in (tuple, dict)


def default_of(name: str) -> str:
    """An option's default in words; empty if it is simply absent, or off."""
    from quakeward.setup.options import OPTIONS, Scenario

    value = Scenario.model_fields[name].default
    return OPTIONS[name].default or (str(value).removesuffix(".0") if type(value) in (str, int, float) else "")


def _with_parameters(function: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """The function, as one that Typer sees with just these parameters."""

    @functools.wraps(function)
    def call(**values: Any) -> None:
        function(**values)

    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call


def _plain_types(annotation: Any) -> Iterator[Any]:
    """What an annotation is made of, through unions, tuples and constraints."""
    parts = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
    if not parts and annotation not in (type(None), ...):
        yield annotation
    for part in parts:
        yield from _plain_types(part)


def _parameter(name: str) -> inspect.Parameter:
    from pandas import DataFrame

    from quakeward.setup.options import OPTIONS, Scenario

    traits, kinds = OPTIONS[name], set(_plain_types(Scenario.model_fields[name].annotation))
    # A table, whether of TOML or of pandas, has no form on the command line.
    kinds = {one for one in kinds if not hasattr(one, "model_fields") and one is not DataFrame}
    # A value with several forms stays text, and the option's own validator tells which it is.
    kind: Any = next((one for one in (bool, int, float, Path) if kinds == {one}), str)
    word, text = name.replace("_", "-"), traits.help
    if is_repeatable(name):
        kind, text = list[kind], f"{text} Repeatable."
    flag = typer.Option(
        None,  # "not given", so that a scenario file's value can stand
        f"--{word}/--no-{word}" if traits.negatable else f"--{word}",
        metavar=traits.metavar or None,
        help=f"{text} Default: {default}." if (default := default_of(name)) else text,
        show_default=False,
        rich_help_panel=traits.group.value,
    )
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=flag, annotation=kind | None)


def _whole_command(function: Callable[..., None], own: list[inspect.Parameter]) -> Any:
    from quakeward.setup.option_traits import Group
    from quakeward.setup.options import OPTIONS

    taken = [name for name, traits in OPTIONS.items() if traits.flag and traits.serves(function.__name__)]
    sources = [name for name in taken if OPTIONS[name].source or name == "records"]  # before the details of each
    taken.sort(key=lambda name: (list(Group).index(OPTIONS[name].group), name not in sources))
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(cls=_Grouped)(_with_parameters(function, [*own, *map(_parameter, taken)]))
    return typer.main.get_command(app)


class _Grouped(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the flags under their groups' headings."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for one in self.get_params(ctx):
            heading = getattr(one, "rich_help_panel", None) or f"{one.param_type_name.capitalize()}s"
            if record := one.get_help_record(ctx):
                sections.setdefault(heading, []).append(record)
        for heading in sorted(sections, key=lambda heading: heading != "Arguments"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
