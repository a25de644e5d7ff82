"""Typologies: the library's and the user's own."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas

from quakeward.capacity.catalogue import Catalogue
from quakeward.capacity.readers.typology_writer import typologies_text
from quakeward.capacity.typology import AXES, Typology
from quakeward.errors import InputError
from quakeward.files.atomic_folder import require_writable, staged
from quakeward.messages import Message, option
from quakeward.units import GRAVITY

_Path = str | os.PathLike[str]
_AS_IN_A_FILE = ("hysteresis", "damping", "beta", "eta", "kappa", "aspect_exponent", "storeys", "open_ground_floor")


def read_typologies(*paths: _Path | Iterable[_Path]) -> pandas.DataFrame:
    """Read typologies into a table, with the figures that ``quakeward typologies`` prints.

    The table shows what a run would make of the files. To use them in a run, give the same paths to `assess` as
    `typologies`. `quakeward manual typologies` describes the formats and each parameter.

    Parameters
    ----------
    *paths : str or path, or iterables of them
        Typology files, files of capacity curves, or folders of them. With none, the library is read.

    Returns
    -------
    pandas.DataFrame
        A row for each typology, indexed by name.

        - ``period`` is the geometric mean of the elastic periods ``long_period`` and ``short_period``, s.
        - ``long_sd`` and ``short_sd`` (m), and ``long_sa`` and ``short_sa`` (g), list the corners of each axis's
          capacity curve for a square plan, without the origin.
        - ``description``, ``source``, ``hysteresis``, ``damping``, ``spread_strength`` and the rest are the keys of a
          typology file, with their defaults filled in.
        - ``vulnerability_index`` is the macroseismic index V, or NaN for a typology that has none.
        - ``grade_medians`` (g) and ``grade_beta`` are its own curves, from a fit. Without any they are empty and NaN.
        - ``notes`` lists what was assumed in importing the typology.

    Raises
    ------
    InputError
        If a file cannot be used, or two define the same name.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "block.csv").write_text("Sd [m],Sa [g]\\n0.02,0.20\\n0.05,0.26\\n0.12,0.28\\n")
    ...     block = read_typologies(folder).loc["block"]
    >>> block["short_sa"], round(float(block["period"]), 2)
    ([0.2, 0.26, 0.28], 0.63)
    >>> "URML-pre" in read_typologies().index
    True
    """
    files = [Path(path) for one in paths for path in ([one] if isinstance(one, str | os.PathLike) else one)]
    if paths and not files:  # such as a pattern that matched nothing, for which the library would be a wrong answer
        raise InputError("read_typologies was given an empty list of files. For the library, give it no argument.")
    catalogue = Catalogue(files)
    return _table(catalogue.own.values() if files else catalogue.typologies)


def _row(typology: Typology) -> dict[str, Any]:
    row: dict[str, Any] = {"name": typology.name, "description": str(typology.description), "period": typology.period}
    for axis in AXES:
        curve = getattr(typology, axis)
        row[f"{axis}_period"] = curve.period[0]
        # Rounding gives back a file's own figures after the change of unit.
        row[f"{axis}_sd"] = curve.displacement[0].round(12).tolist()
        row[f"{axis}_sa"] = (curve.force[0] / GRAVITY).round(12).tolist()
    row |= {key: getattr(typology, key) for key in _AS_IN_A_FILE}
    row["vulnerability_index"] = float("nan") if typology.vulnerability is None else typology.vulnerability
    grades = typology.grades
    row["grade_medians"], row["grade_beta"] = (list(grades.medians), grades.beta) if grades else ([], float("nan"))
    for group in ("spread", "pinching"):
        row |= {f"{group}_{key}": value for key, value in vars(getattr(typology, group)).items()}
    return row | {"source": typology.source, "notes": list(typology.notes)}


def _table(typologies: Iterable[Typology]) -> pandas.DataFrame:
    return pandas.DataFrame(map(_row, typologies)).astype({"storeys": "Int64"}).set_index("name")


def look_up_typologies(
    files: Sequence[Path], name: str | None, *, plot: Path | None = None, out: Path | None = None
) -> pandas.DataFrame:
    """The table of the typology of that name, or else of the files' and the library's.

    `plot` gets a drawing of the named one. `out` gets it, or else the files' own, as a typology file.
    """
    catalogue = Catalogue(files)
    own = list(catalogue.own.values())
    chosen = own if name is None else [catalogue.require(name, "typologies")]
    if plot and name is None:
        raise InputError(Message("plot_needs_typology"))
    if out:
        _write(chosen, out, [*files, *(Path(file) for one in own for file in one.files)])
    if plot:
        from quakeward.outputs.plots.records_and_typologies import save_figure, typology_figure  # matplotlib is slow
        from quakeward.simulation.sample_design import latin_hypercube

        save_figure(typology_figure(chosen[0], latin_hypercube(64, 0).capacity), plot)
    return _table(chosen if out or name is not None else dict.fromkeys([*own, *catalogue.typologies]))


def _write(chosen: Sequence[Typology], out: Path, inputs: Sequence[Path]) -> None:
    if not chosen:
        raise InputError(Message("no_typology_to_write"))
    if out.suffix.casefold() != ".toml":
        raise InputError(Message("typology_file_suffix", option=option("out", out)))
    require_writable(out.parent)
    places = [place for place in (out, *out.resolve().parents) if os.path.exists(place)]  # noqa: PTH110, never raises
    for path in dict.fromkeys(inputs):
        # Inside a folder that is read, the new file would define every typology a second time.
        if any(path.samefile(place) for place in places):
            raise InputError(Message("output_changes_input", option=option("out", out), file=path))
    with staged(out.parent) as staging:
        (staging / out.name).write_text(typologies_text(chosen), encoding="utf-8")
