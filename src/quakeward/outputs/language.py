"""The words of the map and the report, from files that others can translate."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from quakeward.errors import InputError
from quakeward.files.text import folded
from quakeward.files.toml import read_toml
from quakeward.messages import LOCALES, PLACEHOLDER, Message, Voice, english, with_flags
from quakeward.outputs.language_format1 import SentencePatterns
from quakeward.results.run import Run

_OTHER_NAMES = {"english": "en", "spanish": "es", "espanol": "es", "castellano": "es"}
_FIELD = re.compile(r"\{(\w+)\}")


def filled(template: str, **values: object) -> str:
    """Put values in place of {names}, in one pass, so that a user's own braces stay as they are."""
    return _FIELD.sub(lambda field: str(values.get(field[1], field[0])), template)


@cache
def _built_in(path: Path) -> dict[str, str]:
    return read_toml(path) if path.exists() else {}


def _flat(path: Path) -> dict[str, str]:
    if path.is_relative_to(LOCALES):
        return dict(_built_in(path))
    strings = read_toml(path) if path.exists() else {}
    if wrong := [key for key, value in strings.items() if not isinstance(value, str)]:
        raise InputError(f"{path}: {wrong[0]} is not a text. Put it in quotes.")
    return strings


def _fields(template: str) -> set[str]:
    """A message's fields with their formats. Quotes, and the options that it names, are the translator's choice."""
    found = (field for field in PLACEHOLDER.finditer(template) if field["name"])
    return {field["name"] + (f":{field['form']}" if field["form"] else "") for field in found}


def check_wording(code: str, own: Any, path: Path) -> None:
    """Refuse the translation of a message if it would lose a field, or could not be filled."""
    original = english()[code]
    forms = {"one": original, "other": original} if isinstance(original, str) else original
    counted = not isinstance(original, str) or any(one["name"] == "count" for one in PLACEHOLDER.finditer(original))
    texts = own if counted and isinstance(own, dict) and own.keys() == forms.keys() else {"other": own}
    for form, text in texts.items():
        if not isinstance(text, str):
            choice = f", or give both {code}.one and {code}.other" if counted else ""
            raise InputError(f"{path}: {code} is not a text. Put it in quotes{choice}.")
        # The singular may spell out its count.
        needed = {field for field in _fields(forms[form]) if form == "other" or field.partition(":")[0] != "count"}
        if not needed <= _fields(text) <= _fields(forms["one"]) | _fields(forms["other"]):
            raise InputError(f"{path}: {code} must keep the {{fields}} of {forms[form]!r}.")


def _messages_in(value: Any) -> Iterator[Message]:
    """A message, and all those in its fields."""
    if isinstance(value, Message):
        yield value
        value = list(value.fields.values())
    for inner in value if isinstance(value, list) else ():
        yield from _messages_in(inner)


@dataclass(frozen=True)
class Language:
    """A folder of TOML files, one a subject. What it lacks is said in English."""

    folder: Path
    method: str = ""
    """It is "functions" or "sequence" for such a run. The file of that name then replaces some texts."""

    @classmethod
    def named(cls, name: str | Path) -> "Language":
        """A built-in language by its code, or a translated copy of its folder."""
        built_in = sorted(path.name for path in LOCALES.iterdir())
        code = _OTHER_NAMES.get(folded(str(name)), folded(str(name)))
        if isinstance(name, str) and code in built_in:
            return cls(LOCALES / code)
        if not any([*Path(name).glob("*.toml"), *Path(name).glob("messages/*.toml")]):
            raise InputError(Message("language_unknown", name=name, known=" or ".join(built_in), folder=LOCALES / "es"))
        language = cls(Path(name))
        for path in LOCALES.glob("en/*.toml"):  # now, not after the analysis
            language.strings(path.stem)
        language.message("")
        return language

    def strings(self, subject: str) -> dict[str, str]:
        """The texts of one file, by key."""
        original, own = _flat(LOCALES / "en" / f"{subject}.toml"), _flat(self.folder / f"{subject}.toml")
        for key, text in own.items():
            if key in original and set(_FIELD.findall(text)) != set(_FIELD.findall(original[key])):
                raise InputError(f"{self.folder / subject}.toml: {key} must keep the {{fields}} of {original[key]!r}.")
        if self.method and subject != self.method:
            instead = ((*key.partition("/"), text) for key, text in self.strings(self.method).items())
            own |= {key: text for file, _, key, text in instead if file == subject}
        return original | own

    def suited_to(self, run: Run) -> "Language":
        """With the texts that suit that run's method."""
        return Language(self.folder, "functions" if not run.has_index else "sequence" if run.options.earlier else "")

    @cached_property
    def common(self) -> dict[str, str]:
        """The language's code, its number marks, and the names of states, indices and measures."""
        return self.strings("common")

    def state(self, name: str) -> str:
        """A built-in damage state's name. A user's own stays as it is."""
        return self.common.get(f"state_{name}", name)

    def level(self, name: str) -> str:
        """A FEMA 356 level's name."""
        return self.common[f"level_{name.replace(' ', '-')}"]

    def number(self, value: float, digits: int = 0) -> str:
        """With the language's decimal and thousands marks."""
        marks = {ord(","): self.common["thousands"], ord("."): self.common["decimal"]}
        return f"{round(value, digits) + 0:,.{digits}f}".translate(marks)

    def years(self, count: float) -> str:
        """Such as "50 years"."""
        figure = self.number(count, len(f"{count:g}".partition(".")[2]))
        return filled(self.common["one_year" if count == 1 else "many_years"], count=figure)

    @cached_property
    def _voice(self) -> Voice:
        templates = {}
        if self.folder == LOCALES / "en":  # which has been read already, and is what the others are checked against
            return Voice(english(), self.common["decimal"], self.common["thousands"])
        for path in sorted(self.folder.glob("messages/*.toml")):
            for code, words in read_toml(path).items():
                # A translation may be unfinished, or made for a release with other codes.
                if words != "" and code in english():
                    check_wording(code, words, path)
                    templates[code] = words
        return Voice(templates, self.common["decimal"], self.common["thousands"])

    @cached_property
    def _format1(self) -> SentencePatterns:
        path = self.folder / "messages.toml"
        return SentencePatterns(path, _flat(path), self.common["decimal"], self.common["thousands"])

    def _translation(self, message: str) -> tuple[str, list[str]]:
        """The text, and the parts of it that stay in English."""
        voice, patterns = self._voice, self._format1
        if isinstance(message, Message) and message.code in voice.templates:
            lacking = (one for one in _messages_in(message) if one.code not in voice.templates and one.code != "option")
            return voice(message), list(map(with_flags, lacking))
        return patterns.translate(message) or (with_flags(message), [with_flags(message)])

    def message(self, message: str) -> str:
        """A run's assumption, warning or remark. It is in English if the language lacks its code, or it has none."""
        return self._translation(message)[0]

    def untranslated(self, message: str) -> list[str]:
        """The message, or those of its parts, that stay in English."""
        return self._translation(message)[1]

    def remarks(self, cells: Iterable[str], messages: Iterable[str]) -> list[str]:
        """Cells of `assumed` or `note`, each of which joins the English of some of the `messages` with semicolons."""
        words = {with_flags(message): self.message(message) for message in messages}
        # A remark may itself hold a semicolon, so the known ones are taken whole, the longest first.
        whole = "".join(f"{re.escape(text)}|" for text in sorted(words, key=len, reverse=True))
        remark = re.compile(rf"; ({whole}.*?)(?=; |\Z)", re.DOTALL)
        return ["; ".join(words.get(text, text) for text in remark.findall(f"; {cell}")) for cell in cells]
