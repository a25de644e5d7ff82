"""The lists of reference/options.md, from the commands and the declarations of a run's options."""

from collections.abc import Iterator
from typing import Any

import typer

from docs.tools.markdown import listed, opening
from quakeward.api.manual import FOLDER, find_page
from quakeward.commands.main import app
from quakeward.commands.run_flags import default_of, is_repeatable
from quakeward.setup.option_traits import Group
from quakeward.setup.options import OPTIONS


def _commands(command: Any, words: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, (*words, name))


COMMANDS = dict(_commands(typer.main.get_command(app), ()))
"""By their words: ("frame", "ida"). The program itself is ()."""


def _option_of_a_run(name: str) -> list[str]:
    traits, word = OPTIONS[name], name.replace("_", "-")
    meaning = traits.help
    if traits.negatable:
        meaning += f" `--no-{word}` overrides a scenario file."
    if is_repeatable(name):
        meaning += " Repeatable."
    if traits.page:
        page = find_page(traits.page)
        meaning += f" See [{page.stem}](../{page.relative_to(FOLDER).as_posix()})."
    return [f"`{f'--{word} {traits.metavar}'.strip() if traits.flag else name}`", default_of(name), meaning]


def _argument_name(one: Any) -> str:
    return (one.metavar or one.name).upper().strip("[].") + "..." * (one.nargs < 0)


def _row(one: Any) -> list[str]:
    if one.param_type_name == "argument":
        return [f"`{_argument_name(one)}`", "", one.help or ""]
    value = "" if one.is_flag else one.metavar or "|".join(getattr(one.type, "choices", ())) or one.name.upper()
    spelt = " ".join(filter(None, ("/".join((*one.opts, *one.secondary_opts)), value)))
    default = "" if one.default is None or one.is_flag or not one.show_default else str(one.default)
    return [f"`{spelt}`", "required" if one.required else default, one.help or ""]


def _items(rows: list[list[str]]) -> str:
    """A list, since most options have no default to fill a table's column."""
    defaults = {"": "", "required": " Required."}
    return "\n".join(
        f"- {name}: {meaning}{defaults.get(default, f' Default: {default}.')}" for name, default, meaning in rows
    )


def _section(words: tuple[str, ...], command: Any, shown: dict[tuple[str, ...], str]) -> str:
    """A flag that an earlier command has too is only named. `shown` gives that command for each row so far."""
    name, rows, shared = " ".join(words), [], {}
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for one in command.params:
        row = _row(one)
        owner = name if one.param_type_name == "argument" else shown.setdefault(tuple(row), name)
        if owner != name:
            shared.setdefault(owner, []).extend((one.opts[0], *one.secondary_opts))
        elif not (name in ("run", "risk") and getattr(one, "rich_help_panel", None)):
            rows.append(row)
    usage = [_argument_name(one) if one.required else f"[{_argument_name(one)}]" for one in arguments]
    parts = [f"## {name}", f"`{' '.join(('quakeward', name, *usage))}`: {opening(command.help)}"]
    parts += [_items(rows)] * bool(rows)
    parts += [f"As for [`{owner}`](#{owner.replace(' ', '-')}): {listed(flags)}." for owner, flags in shared.items()]
    for group in [group for group in Group if name == ("risk" if group is Group.RISK else "run")]:
        rows = [_option_of_a_run(key) for key, traits in OPTIONS.items() if traits.group is group]
        parts += [f"### {group.value}", _items(rows)]
    return "\n\n".join(parts)


def generated() -> str:
    """A section for each command, `run` first."""
    shown: dict[tuple[str, ...], str] = {}
    commands = sorted(COMMANDS.items(), key=lambda pair: pair[0] != ("run",))
    return "\n\n".join(_section(words, one, shown) for words, one in commands if not hasattr(one, "commands"))
