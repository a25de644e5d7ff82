"""NRML, the XML in which OpenQuake keeps every kind of model."""

from collections.abc import Collection
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from quakeward.errors import InputError, listing
from quakeward.files.text import trimmed
from quakeward.files.values import number


def models_in(file: str, text: str) -> list[Element]:
    """All that the file holds. No tag keeps its namespace."""
    if "<!ENTITY" in text:
        raise InputError(f"{file} declares an XML entity, which no model needs. Write its text in place.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{file} is not valid XML ({error}). Correct it there, or copy the file again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return list(root) if root.tag == "nrml" and len(root) else [root]


def model_in(file: str, text: str, tags: Collection[str]) -> Element:
    """The file's one element that has any of the `tags`."""
    held = models_in(file, text)
    models = [element for element in held if element.tag in tags]
    if len(models) == 1:
        return models[0]
    wanted = " or ".join(f"<{tag}>" for tag in tags)
    raise InputError(f"{file} holds {listing(f'<{element.tag}>' for element in held)}. Give a file with one {wanted}.")


def child(where: str, parent: Element, tag: str) -> Element:
    """The parent's one element with that tag."""
    found = parent.findall(tag)
    if len(found) != 1:
        raise InputError(
            f"{where}: <{parent.tag}> holds {len(found) or 'no'} <{tag.removeprefix('.//')}>. Give it one."
        )
    return found[0]


def attribute(where: str, element: Element, key: str) -> str:
    """An attribute that must be there."""
    if not (text := trimmed(element.get(key, ""))):
        raise InputError(f"{where}: <{element.tag}> has no {key}. Add it.")
    return text


def number_in(where: str, element: Element, key: str | None = None) -> float:
    """The number in an attribute, or with no `key` in the element's text."""
    text = trimmed(element.text or "") if key is None else attribute(where, element, key)
    if (value := number(text)) is None:
        place = f"<{element.tag}>" if key is None else f"{key} of <{element.tag}>"
        raise InputError(f"{where}: {place} holds {text[:60]!r}. Give a number.")
    return value
