"""A file of fragility functions, of whichever kind, and the warnings that its curves deserve."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quakeward.damage.fragility_functions import FragilityModel
from quakeward.damage.readers.nrml import parse_nrml
from quakeward.damage.readers.table import parse_medians
from quakeward.files.tables import is_spreadsheet
from quakeward.files.text import MEGABYTE, decode, read_bytes
from quakeward.messages import Message

_SIZE_LIMIT = 128 * MEGABYTE
_NOTABLE = 0.01  # a probability
_CHECKED = np.log(np.geomspace(1e-4, 5.0, 300))  # ln g, from shaking that nobody feels to the strongest


def read_fragility(path: str | Path) -> FragilityModel:
    """Read fragility functions of PGA or spectral acceleration. See docs/reference/damage-files.md.

    Parameters
    ----------
    path : str or Path
        OpenQuake's NRML 0.4 or 0.5, continuous or discrete, or a CSV file or spreadsheet of medians and β. The content
        says which, not the name.

    Returns
    -------
    FragilityModel
        The caller shows its notes and warnings.

    Raises
    ------
    InputError
        If the file is none of those, or a function in it is incomplete or impossible.
    """
    file, data = str(path), read_bytes(Path(path), _SIZE_LIMIT)
    text = "" if is_spreadsheet(data) else decode(data)
    model = parse_nrml(file, text) if text.lstrip().startswith("<") else parse_medians(file, data)
    return replace(model, warnings=(*model.warnings, *_doubts(file, model)))


def _doubts(file: str, model: FragilityModel) -> list[Message]:
    """A warning for each kind of fault, which names the functions that have it, the worst first."""
    faults: dict[str, dict[str, float]] = {}
    for name, function in model.functions.items():
        curves = function.curves(_CHECKED)
        for code, sizes in (
            ("functions_cross", curves - np.minimum.accumulate(curves, axis=1)),
            ("functions_fall", np.maximum.accumulate(curves, axis=0) - curves),
            ("functions_damage_at_rest", curves[0]),
        ):
            if sizes.max() > _NOTABLE:
                faults.setdefault(code, {})[name] = sizes.max()
    return [
        Message(code, file=file, names=sorted(sizes, key=lambda name: -sizes[name]), most=max(sizes.values()))
        for code, sizes in faults.items()
    ]
