"""What was guessed about each row, or why it cannot be assessed."""

from collections.abc import Callable, Collection

import numpy as np

from quakeward import town
from quakeward.messages import with_flags
from quakeward.units import Flags, Texts


class RowNotes:
    """Short messages, each with the rows that it applies to."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._phrases: dict[str, Flags] = {}

    @classmethod
    def without_words(cls, rows: Flags) -> "RowNotes":
        """Which only tell that those rows have a remark."""
        found = cls(len(rows))
        found._phrases[""] = rows
        return found

    def add(self, phrase: str, rows: Flags) -> None:
        if rows.any():
            self._phrases[phrase] = self._phrases.get(phrase, False) | rows

    def update(self, other: "RowNotes") -> None:
        for phrase, rows in other._phrases.items():
            self.add(phrase, rows)

    def add_new(self, other: "RowNotes", reworded: Callable[[str], str]) -> None:
        """Add the other's phrases, reworded, to the rows that do not have them already."""
        for phrase, rows in other._phrases.items():
            self.add(reworded(phrase), rows & ~self._phrases.get(phrase, np.zeros(self._rows, bool)))

    def within(self, rows: Flags) -> "RowNotes":
        """A copy without the remarks on any other row."""
        kept = RowNotes(self._rows)
        for phrase, applies in self._phrases.items():
            kept.add(phrase, applies & rows)
        return kept

    def without(self, phrases: Collection[str]) -> "RowNotes":
        """A copy without those remarks."""
        kept = RowNotes(self._rows)
        kept._phrases = {phrase: rows for phrase, rows in self._phrases.items() if phrase not in phrases}
        return kept

    def having(self, phrase: str) -> Flags:
        """Which rows have that remark."""
        return self._phrases.get(phrase, np.zeros(self._rows, dtype=bool))

    def of_rows(self, rows: slice) -> "RowNotes":
        """For those rows alone, less any remark without words."""
        part = RowNotes(rows.stop - rows.start)
        for phrase, applies in self._phrases.items():
            part.add(phrase, applies[rows] & bool(phrase))
        return part

    @property
    def rows(self) -> Flags:
        """Which rows have any remark."""
        return np.asarray(np.logical_or.reduce([np.zeros(self._rows, bool), *self._phrases.values()]))

    def counts(self) -> dict[str, int]:
        """The town's number of rows for each phrase, commonest first."""
        counts = town.counts("remarks", {phrase: int(rows.sum()) for phrase, rows in self._phrases.items()})
        return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))

    def texts(self) -> Texts:
        """Each row's phrases as a file holds them: in English, joined by semicolons; "" where it has none."""
        # Rows with the same phrases share one text, which a million rows need.
        codes, texts = np.zeros(self._rows, dtype=np.intp), [""]
        for phrase, rows in sorted({with_flags(one): rows for one, rows in self._phrases.items()}.items()):
            before, after = np.unique(codes[rows], return_inverse=True)
            codes[rows] = len(texts) + after
            texts += [f"{texts[code]}; {phrase}" if code else phrase for code in before]
        return np.asarray(np.array(texts, dtype=object)[codes])
