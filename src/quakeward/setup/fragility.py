"""Setting a run up on the user's fragility functions: what cannot go with them, and which rows have none."""

from collections import Counter
from pathlib import Path

import numpy as np

from quakeward import town
from quakeward.damage.function_classes import FunctionCatalogue, function_of
from quakeward.damage.limit_states import grades_of, scale_of
from quakeward.damage.readers.read import read_fragility
from quakeward.damage.state_calibration import StateCalibration
from quakeward.damage.state_model import StateModel
from quakeward.errors import InputError, near_matches
from quakeward.files.kinds import given_to
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.inventory.parsed_columns import Cells
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog, option
from quakeward.setup.options import Options
from quakeward.units import Flags

_OF_THE_STATES = ("scale", "states")
_OF_THE_ENGINE = ("typologies", "model", "calibrate", "worst_direction")
_IDLE = ("index", "park_ang", "performance_point", "corner_period", "seed_records", "duration", "direction", "samples")
_MOST_NAMED = 200
_SAME_PERIOD, _WIDEST_GAP = np.log(1.05), np.log(3.5)  # a ShakeMap's 0.3 s and 1 s are close enough


def for_functions(options: Options, log: RunLog) -> Options:
    """Refuse the options that ask for what functions cannot give, and put aside those that only tune the analysis."""
    defaults = {name: field.default for name, field in Options.model_fields.items()}
    for name in (*_OF_THE_STATES, *_OF_THE_ENGINE):
        if getattr(options, name) != defaults[name]:
            code = "fragility_sets_states" if name in _OF_THE_STATES else "fragility_has_no_analysis"
            raise InputError(Message(code, option=option(name)))
    for number, retrofit in enumerate(options.retrofit, 1):
        if retrofit.open_ground_floor is not None or not retrofit.strength == retrofit.ductility == 1:
            raise InputError(Message("fragility_retrofit_by_factor", number=number))
    if idle := [option(name) for name in _IDLE if getattr(options, name) != defaults[name]]:
        log.warn("idle_with_fragility", options=idle, count=len(idle))
    return options.model_copy(update={name: defaults[name] for name in _IDLE})


def _say_states(states: StateModel, file: str, log: RunLog) -> None:
    limit_states, severe = states.scale.states[1:], states.scale.states[states.scale.first_severe]
    if not (grades := grades_of(limit_states)):
        log.warn("limit_states_unplaced", file=file, states=limit_states, severe=severe)
        return
    log.note("limit_states_placed", states=limit_states, grades=grades, severe=severe)
    if not states.has_usual_states:
        log.warn("limit_states_partial", file=file, states=limit_states, severe=severe)


def load_functions(
    path: Path, options: Options, calibration: StateCalibration, log: RunLog
) -> tuple[StateModel, FunctionCatalogue]:
    """The state model that the file's limit states make, and its functions by name."""
    with given_to("fragility", path):
        model = read_fragility(path)
    log.notes += model.notes
    log.warnings += model.warnings
    log.files["fragility"] = [path]
    states = StateModel(scale_of(model.limit_states, str(path)), calibration, calibrated=False, by_functions=True)
    _say_states(states, path.name, log)
    catalogue = FunctionCatalogue(model)
    for number, retrofit in enumerate(options.retrofit, 1):
        if (name := retrofit.typology) and not function_of(catalogue.get(name) or catalogue.stand_in(name)):
            hint = near_matches(name, catalogue.names)
            raise InputError(Message("retrofit_function_unknown", number=number, file=path, name=name, hint=hint))
    return states, catalogue


def _lacking_names(inventory: Inventory, missing: list[list[str]], rows: Flags) -> list[str]:
    """The commonest labels of those rows, each with the classes that it led to if they are called otherwise."""
    labels = Cells(inventory.table, inventory.columns).texts("typology")[rows]
    cases = town.counts("lacking", Counter(zip(labels, inventory.mixture[rows].tolist(), strict=True)))
    names: list[str] = []
    for (label, place), _ in cases.most_common(_MOST_NAMED):
        own = not label or missing[place] == [label]
        names += missing[place] if own else [Message("label_led_to", label=label, classes=missing[place])]
    return list(dict.fromkeys(names))


def note_rows_without(inventory: Inventory, file: Path, known: list[str], notes: RowNotes, log: RunLog) -> None:
    """Leave out the rows that lack a function for any of their classes. The rest of a mixture would misstate them."""
    missing = [[one.name for one in mixture.typologies if not function_of(one)] for mixture in inventory.mixtures]
    rows = np.array([bool(names) for names in missing])[inventory.mixture] & ~notes.rows
    if not (count := town.count("without_function", rows)):
        return
    notes.add(Message("no_function"), rows)
    names = _lacking_names(inventory, missing, rows)
    if not town.has("with_function", ~notes.rows):
        where = inventory.provenance.name
        raise InputError(Message("no_row_has_function", where=where, file=file, names=names, known=known))
    log.warn("rows_without_function", count=count, file=file.name, names=names)


def doubt_periods(inventory: Inventory, ground: SiteShaking, assessed: Flags, log: RunLog) -> None:
    """Warn of the functions whose period the field neither gives nor closely brackets, at the town's `ground`."""
    if ground.field is None:
        return
    given = np.log(ground.field.spectra(np.flatnonzero(assessed)[:1]).periods)
    places = inventory.places_used(assessed[town.own_rows(len(inventory.ids))])
    used = (one for place in places for one in inventory.mixtures[place].typologies)
    guessed = set()
    for function in filter(None, map(function_of, used)):
        apart = given - np.log(max(function.period, PGA_PERIOD))
        below, above = apart[apart <= 0].max(initial=-np.inf), apart[apart >= 0].min(initial=np.inf)
        if np.abs(apart).min() > _SAME_PERIOD and above - below > _WIDEST_GAP:
            guessed.add(function.measure_name)
    if guessed:
        log.warn("measures_not_given", measures=sorted(guessed))
