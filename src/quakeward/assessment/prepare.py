"""Reading and checking all that a run names, before any building is analysed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import geopandas

from quakeward import town
from quakeward.damage.scales import SCALES, DamageScale
from quakeward.damage.state_calibration import built_in_calibration
from quakeward.damage.state_model import StateModel
from quakeward.errors import InputError
from quakeward.files.checksums import checksums
from quakeward.files.data_frames import table_checksums
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.hazard.soil import vs30_of
from quakeward.inspections.apply import survey_of
from quakeward.inventory.classification.assignment import TypologyAssigner
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.parsed_columns import Cells
from quakeward.inventory.prepare import Inventory, prepare
from quakeward.inventory.row_notes import RowNotes
from quakeward.losses.consequences import Consequences, consequences_of
from quakeward.messages import RunLog
from quakeward.motion.record import Record
from quakeward.setup import assumptions
from quakeward.setup.districts import Districts, districts_of
from quakeward.setup.earlier_shocks import check_sequence, prepare_shocks
from quakeward.setup.fragility import doubt_periods, for_functions, load_functions, note_rows_without
from quakeward.setup.load_inventory import load_typologies
from quakeward.setup.options import Options
from quakeward.setup.prepare_shaking import prepare_shaking
from quakeward.setup.retrofit import retrofitted
from quakeward.setup.state_rules import state_model_of
from quakeward.setup.streets import streets_of
from quakeward.simulation.chunk_inputs import BuildingArrays
from quakeward.simulation.di_ec_calibration import check_calibration
from quakeward.simulation.storey_method import Elevations, elevations_of
from quakeward.surveys.survey import Survey
from quakeward.units import Flags, Floats


def _soil_column(inventory: Inventory, assumed: RowNotes) -> Floats:
    cells = Cells(inventory.table, inventory.columns)
    vs30 = cells.numbers("vs30", vs30_of)
    assumed.update(cells.problems)
    return vs30


@dataclass(frozen=True)
class PreparedRun:
    """All that is known before any building is analysed."""

    options: Options
    states: StateModel
    typing: TypologyAssigner
    inventory: Inventory
    as_built: Inventory
    """The inventory before any retrofit."""
    mixtures: list[Mixture]
    districts: Districts | None
    streets: geopandas.GeoDataFrame | None
    consequences: Consequences
    elevations: Elevations | None
    ground: SiteShaking
    """That of the last shock that has any."""
    shocks: list[SiteShaking | None]
    """Of every shock in order, by `prepare_shocks`."""
    assessed: Flags
    town_ground: SiteShaking
    town_assessed: Flags
    """`ground` and `assessed` for every row of the town, where the rest is for a piece of it."""
    assumed: RowNotes
    notes: RowNotes
    inspections: Survey | None
    inputs: list[dict[str, str | None]]
    log: RunLog

    @property
    def scale(self) -> DamageScale:
        return self.states.scale

    @property
    def buildings(self) -> BuildingArrays:
        inventory = self.inventory
        aspect = inventory.footprints.aspect
        return BuildingArrays(inventory.azimuth, inventory.near_square, aspect, inventory.mixture, self.elevations)


def _models(options: Options, has_records: bool, log: RunLog) -> tuple[Options, StateModel, TypologyAssigner]:
    """The options as they will be used, and what they name that has nothing to do with the buildings."""
    calibration, catalogue = built_in_calibration(), None
    if options.fragility:
        states, catalogue = load_functions(options.fragility, options, calibration, log)
        options = for_functions(options, log)
    else:
        check_calibration(options)
        if options.index is None:
            histories = bool(has_records or options.seed_records or options.earlier) or options.model == "storeys"
            histories &= not options.calibrate
            options = options.model_copy(update={"index": "park-ang" if histories else "di-ec"})
        states = state_model_of(options, calibration, log)
    return options, states, load_typologies(options, catalogue)


def set_up(
    table: geopandas.GeoDataFrame,
    records: Sequence[Record],
    options: Options,
    shaking: Callable[..., SiteShaking] = prepare_shaking,
) -> PreparedRun:
    """Read and check whatever the options name. `shaking` may stand in for `prepare_shaking`."""
    check_sequence(options)
    log = RunLog()
    options, states, typing = town.once("models", log, partial(_models, options, bool(records)))
    inventory = prepare(table, typing, options.column, log)
    districts = districts_of(inventory, options.districts, options.district_column, log)
    streets = streets_of(inventory, options.streets, log)
    as_built, inventory = inventory, retrofitted(inventory, options.retrofit, typing, districts, log)
    assumed, notes = RowNotes(len(table)), RowNotes(len(table))
    notes.update(inventory.notes)
    if options.fragility:  # nothing is sampled, and no function looks at a building's plan or storeys
        mixtures, elevations = inventory.mixtures, None
        assumed.update(inventory.assumed)
        note_rows_without(inventory, options.fragility, typing.catalogue.names, notes, log)
    else:
        mixtures = [mixture.heaviest() if options.median else mixture for mixture in inventory.mixtures]
        assumed.update(assumptions.of_buildings(inventory, options.median))
    consequences = Consequences({}, {}, inventory.mixture, inventory.mixture[:0])
    if states.has_usual_states:
        consequences = consequences_of(inventory, as_built.mixture, mixtures, options, assumed, log)
    if not options.fragility:
        elevations = elevations_of(inventory, as_built, mixtures, inventory.storey_height, options, assumed, log)

    def shake(
        log: RunLog, lon: Floats, lat: Floats, vs30: Floats, left_out: Flags
    ) -> tuple[list[SiteShaking | None], RowNotes, RowNotes, Flags]:
        """At every site of the town at once, since which are covered, and which is typical, hangs on them all."""
        sites = replace(inventory, footprints=replace(inventory.footprints, lon=lon, lat=lat))
        assumed, notes = RowNotes(len(lon)), RowNotes.without_words(left_out)
        given = sites, vs30, records, options, assumed, notes, log
        return prepare_shocks(*given) if options.earlier else [shaking(*given)], assumed, notes, ~notes.rows

    footprints, rows = inventory.footprints, town.own_rows(len(table))
    sites = footprints.lon, footprints.lat, _soil_column(inventory, assumed), notes.rows
    shocks, of_shaking, uncovered, town_assessed = town.gathered(
        "shaking", log, shake, *sites, given=inventory.columns.get("vs30")
    )
    assumed.update(of_shaking.of_rows(rows))
    notes.update(uncovered.of_rows(rows))
    town_ground = next(one for one in reversed(shocks) if one)
    if not town_assessed.any():
        reasons = "; ".join(notes.counts())
        raise InputError(f"{inventory.provenance.name}: no building can be assessed ({reasons}). Check the file.")
    if options.fragility:
        doubt_periods(inventory, town_ground, town_assessed, log)
    survey = survey_of(inventory, states.scale, options, log)
    files: dict[str, Sequence[str | Path]] = dict(
        buildings=inventory.provenance.files,
        **log.files,
        typologies=[file for one in typing.catalogue.own.values() for file in one.files],
        region=[typing.rules.path] if typing.rules.path else [],
        mapping=[options.mapping] if isinstance(options.mapping, Path) else [],
        scale=[options.scale] if isinstance(options.scale, str | Path) and options.scale not in SCALES else [],
    )
    inputs = town.once(f"checksums {files}", log, lambda _: checksums(**files) + table_checksums(dict(options)))
    return PreparedRun(
        options=options,
        states=states,
        typing=typing,
        inventory=inventory,
        as_built=as_built,
        mixtures=mixtures,
        districts=districts,
        streets=streets,
        consequences=consequences,
        elevations=elevations,
        ground=town_ground.of_rows(rows),
        shocks=[one and one.of_rows(rows) for one in shocks],
        assessed=town_assessed[rows].copy(),
        town_ground=town_ground,
        town_assessed=town_assessed,
        assumed=assumed,
        notes=notes,
        inspections=survey,
        inputs=inputs,
        log=log,
    )
