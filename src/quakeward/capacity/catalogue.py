"""Every typology that a run can name: the library, and the user's files."""

from collections.abc import Iterable
from pathlib import Path

from quakeward.capacity.library import library, plain_class
from quakeward.capacity.typology import Typology
from quakeward.errors import InputError, near_matches
from quakeward.files.text import label_key
from quakeward.messages import Message

AS_FILE_NAME = str.maketrans({"/": "_", "+": "-", ":": None})  # how GEM names the file of a taxonomy string


class Catalogue:
    """Typologies by name, in any case. One of the user's takes the place of a library entry of the same name.

    It takes the place of that entry's variants too: the user's URML-pre also serves for URML-pre-adobe.
    """

    def __init__(self, files: Iterable[Path] = ()) -> None:
        self.own: dict[str, Typology] = {}
        for path in dict.fromkeys(files):
            from quakeward.capacity.readers.read import read_source  # a dozen modules, which most runs do without

            for typology in read_source(path):
                key, origin = label_key(typology.name), typology.files[0]
                if key in self.own:
                    raise InputError(
                        f"The typology {typology.name!r} is defined in {self.own[key].files[0]} and again in "
                        f"{origin}. Rename one, or give it only once."
                    )
                self.own[key] = typology
        built_in = {label_key(name): self.own.get(label_key(plain_class(name)), one) for name, one in library().items()}
        self._all = built_in | self.own

    @property
    def typologies(self) -> list[Typology]:
        return list(dict.fromkeys(self._all.values()))

    @property
    def names(self) -> list[str]:
        return [typology.name for typology in self.typologies]

    def get(self, name: str) -> Typology | None:
        """The typology, or None. `CR/LFM+DUL/H:4` also finds the user's `CR_LFM-DUL_H4`."""
        key = label_key(name)
        return self._all.get(key) or self.own.get(key.translate(AS_FILE_NAME))

    def stand_in(self, name: str) -> Typology | None:
        """What takes the place of an unknown name, where that is no error. Here it is one."""
        return None

    def require(self, name: str, where: str) -> Typology:
        """The typology, or an error that begins with `where`."""
        if (typology := self.get(name)) is None:
            raise InputError(Message("typology_unknown", where=where, name=name, hint=near_matches(name, self.names)))
        return typology
