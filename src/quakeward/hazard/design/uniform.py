"""One spectrum for every site: a building code's, or a table's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakeward.errors import InputError
from quakeward.hazard.design.codes import code_spectrum, is_code_spectrum
from quakeward.hazard.design.table_file import read_spectrum_table
from quakeward.hazard.site_spectra import LONG_PERIOD, PGA_PERIOD
from quakeward.messages import Message
from quakeward.units import Floats

__all__ = ["DesignSpectrum", "is_code_spectrum", "read_spectrum"]

_SHORTEST = 0.02  # s: the first period after PGA_PERIOD, which holds the value at zero
_LONGEST = 10.0  # s
_STEP = 0.2  # in ln of the period: a straight rise, taken as straight in logs, is then out by under 0.13%


@dataclass(frozen=True, eq=False)
class DesignSpectrum:
    """5%-damped pseudo-acceleration, to be taken as straight between its periods on logarithmic axes."""

    name: str
    periods: Floats
    """Rising, s, from PGA_PERIOD to 4 s or more."""
    acceleration: Floats
    """m/s². The first is the peak ground acceleration."""
    file: Path | None = None
    notes: tuple[str, ...] = ()
    presumes_mexico: bool = False
    """Whether it is Mexico City's, but was named only as NTC, as Italy's code is too."""


def _steps(first: float, last: float) -> Floats:
    """Periods from one to the other, both included."""
    return np.geomspace(first, last, int(np.ceil(np.log(last / first) / _STEP)) + 1)


def _from_code(spec: str) -> DesignSpectrum:
    code = code_spectrum(spec)
    corners = np.unique(np.round([_SHORTEST, *code.corners, _LONGEST], 9))
    periods = np.unique(np.concatenate([[0.0], *map(_steps, corners[:-1], corners[1:])]))
    values = code.acceleration(periods)
    return DesignSpectrum(code.name, np.maximum(periods, PGA_PERIOD), values, None, code.notes, code.presumes_mexico)


def _from_table(path: Path) -> DesignSpectrum:
    table = read_spectrum_table(path)
    kept, notes = table.periods > PGA_PERIOD, list(table.notes)
    periods, values = table.periods[kept], table.acceleration[kept]
    if table.periods[0] == 0 and table.periods[1] > _SHORTEST:  # zero has no logarithm, and codes rise straight from it
        rise = _steps(_SHORTEST, periods[0])[:-1]
        periods, values = (
            np.append(rise, periods),
            np.append(np.interp(rise, table.periods, table.acceleration), values),
        )
    elif table.periods[0] > 2.5 * _SHORTEST:
        notes.append(Message("spectrum_begins_late", file=path.name, period=periods[0]))
    if (last := periods[-1]) < LONG_PERIOD:
        notes.append(Message("spectrum_ends_early", file=path.name, period=last, longest=LONG_PERIOD))
        periods, values = np.append(periods, LONG_PERIOD), np.append(values, values[-1] * last / LONG_PERIOD)
    periods, values = np.append(PGA_PERIOD, periods), np.append(table.acceleration[0], values)
    return DesignSpectrum(Message("spectrum_in_file", file=path.name), periods, values, path, tuple(notes))


def read_spectrum(spec: str, folder: Path = Path()) -> DesignSpectrum:
    """The elastic, 5%-damped spectrum of a building code, or that of a table.

    Parameters
    ----------
    spec : str
        A code with its settings, or the path of a table. See docs/reference/shaking.md.
    folder : Path
        What a relative path starts from.

    Raises
    ------
    InputError
        If a setting or the table cannot be used.

    Examples
    --------
    >>> spectrum = read_spectrum("ec8:ag=0.2,ground=A")
    >>> round(float(spectrum.acceleration.max() / spectrum.acceleration[0]), 2)
    2.5
    """
    if not spec.strip():
        raise InputError(Message("spectrum_empty"))
    return _from_code(spec) if is_code_spectrum(spec) else _from_table(folder / Path(spec).expanduser())
