"""The main job: every building of an inventory, under the shaking, to its damage-state probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import geopandas
import numpy as np
from numpy.typing import NDArray

from quakeward import town
from quakeward.assessment.prepare import PreparedRun, set_up
from quakeward.assessment.result_columns import with_own_columns
from quakeward.assessment.sequence import DamageByShock
from quakeward.assessment.tally import Tally, tally_of
from quakeward.damage.scales import DamageScale
from quakeward.damage.state_model import StateModel
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.inspections.apply import apply_inspections
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.prepare import Inventory
from quakeward.losses.consequences import Consequences
from quakeward.losses.shared_errors import ErrorDraws, PriorErrors, prior_of_inspections
from quakeward.losses.totals import RunningTotals, Sums, Totals, sum_rows, town_keys
from quakeward.messages import Message
from quakeward.motion.record import Record
from quakeward.motion.synthesis.seed_selection import LARGEST_SCALE
from quakeward.parallel import Progress
from quakeward.setup import assumptions
from quakeward.setup.districts import Districts, outlined
from quakeward.setup.options import Options
from quakeward.setup.state_rules import say_retrofits_missed, say_rules, say_sampling_error
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.simulation.chunks import analyse, analysed_options
from quakeward.simulation.di_ec_calibration import analysis_of, calibration_of
from quakeward.simulation.sample_design import latin_hypercube
from quakeward.simulation.storey_method import storey_columns
from quakeward.simulation.summaries import RESPONSE_COLUMNS, BuildingStatistics
from quakeward.units import Flags, Floats, Texts


@dataclass(frozen=True)
class Assessment:
    """All that the engine found out. `finish.finished` makes a `Run` of it, from which every output is drawn.

    What goes by row is for the rows in hand. All else is the whole town's, in whichever piece.
    """

    buildings: geopandas.GeoDataFrame
    assessed: Flags
    sums: Sums
    tally: Tally
    districts: Districts | None
    consequences: Consequences
    inventory: Inventory
    mixtures: list[Mixture]
    """As analysed, in the order of the inventory's."""
    used_mixtures: list[Mixture]
    ground: SiteShaking
    town_ground: SiteShaking
    town_assessed: Flags
    states: StateModel
    options: Options
    inputs: list[dict[str, str | None]]
    assumed: dict[str, int]
    """How many of the assessed buildings each guess was made for."""
    not_assessed: dict[str, int]
    calibration: dict[str, Any] | None
    assumptions: list[str]
    warnings: list[str]
    inspections: dict[str, Any] | None = None
    """What run.json says of them, if there were any."""
    streets: geopandas.GeoDataFrame | None = None
    shocks: list[dict[str, Any]] | None = None
    """The totals after each, if there were earlier ones."""

    @property
    def scale(self) -> DamageScale:
        return self.states.scale

    @cached_property
    def figures(self) -> Totals:
        """Of a town in one piece."""
        (running := RunningTotals(self.districts)).add(self.sums)
        return running.totals()


def likeliest(probabilities: Floats, scale: DamageScale) -> Texts:
    """The name of each row's most likely state; of two equally likely, the worse; None for a row of NaN."""
    from_worst = probabilities[:, ::-1].round(12).argmax(axis=1)
    state = np.where(np.isnan(probabilities[:, 0]), -1, len(scale.states) - 1 - from_worst)
    return np.asarray(np.array([*scale.states, None], dtype=object)[state])


def _state_columns(exceedance: Floats, states: StateModel) -> dict[str, NDArray[Any]]:
    probabilities = states.probabilities(exceedance)
    return dict(zip(states.scale.columns, probabilities.T, strict=True)) | {
        "state": likeliest(probabilities, states.scale)
    }


def _worst_columns(outcome: BuildingStatistics, states: StateModel) -> dict[str, NDArray[Any]]:
    if not outcome.worst_exceedance.size:
        return {}
    found = _state_columns(outcome.worst_exceedance, states)
    renamed = {f"w_{name.removeprefix('p_')}": values for name, values in found.items()}
    return {name: outcome.columns[name] for name in ("worst_az", "di_worst")} | renamed


def say_calibration_limits(setting: PreparedRun, used: Sequence[Mixture]) -> None:
    """Say where calibrated states mislead: in casualties, and in retrofits that no sample analyses."""
    options, states, log = setting.options, setting.states, setting.log
    if "deaths" in setting.consequences.measures and states.calibrated:
        log.note("casualties_read_low")
    if options.retrofit and states.calibrated:
        design = latin_hypercube(options.samples, options.seed)
        say_retrofits_missed(states, {one: design.members(one.weights) for one in used}, options, log)


def _outcome(setting: PreparedRun, progress: Progress | None, checkpoint: Checkpoint | None) -> BuildingStatistics:
    states, options, assessed = setting.states, setting.options, setting.assessed
    method = partial(analysis_of, setting.town_ground, setting.town_assessed, states.scale, analysed_options(options))
    analysis = town.once("analysis", setting.log, method)
    about = setting.buildings, setting.mixtures, setting.ground, assessed, states, options, analysis
    earlier = [one for one in setting.shocks if one][:-1]
    found = town.kept("outcome", lambda: analyse(*about, progress, checkpoint, earlier) if assessed.any() else None)
    # A piece with nothing to assess has the columns of the others.
    if not (layouts := town.first("outcome_layout", [found.layout] if found else [], 1)):
        town.wait()
    return found or BuildingStatistics.blank(layouts[0], len(assessed))


def assess(
    table: geopandas.GeoDataFrame,
    records: Sequence[Record],
    options: Options,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    approve: Callable[[PreparedRun], object] = lambda _: None,
) -> Assessment:
    """Assess every row of `table` that can be. `approve` may refuse the run, once its inputs are read."""
    approve(setting := set_up(table, records, options))
    options, states, inventory, mixtures = setting.options, setting.states, setting.inventory, setting.mixtures
    ground, assessed, assumed = setting.ground, setting.assessed, setting.assumed
    districts, consequences, survey = setting.districts, setting.consequences, setting.inspections
    notes, inputs, log = setting.notes, setting.inputs, setting.log
    outcome = _outcome(setting, progress, checkpoint)
    used = [mixtures[place] for place in inventory.places_used(assessed)]
    by_shock = DamageByShock.of(outcome, setting.shocks, states) if options.earlier else None
    say_rules(states, used, options, log)
    say_calibration_limits(setting, used)
    by_index = np.array([not any(map(states.curves_of, mixture.typologies)) for mixture in mixtures])
    counted = assessed & by_index[inventory.mixture]
    say_sampling_error(outcome.exceedance[counted], inventory.count[counted], states, options, log)
    calibration = calibration_of(town.distinct("fits", outcome.fits.tolist()), log)
    modelled = by_shock.exceedance[-2] if by_shock else outcome.exceedance  # when the inspectors came
    inspected = survey and apply_inspections(
        survey, modelled, inventory, mixtures, states, prior_of_inspections(states, outcome), options, log
    )
    exceedance = inspected.exceedance if inspected else outcome.exceedance
    if by_shock and survey:
        by_shock = by_shock.given(exceedance, survey.observed)
        exceedance = by_shock.exceedance[-1]
        log.note("inspected_before_last_shock")
    stretched = outcome.log_scale[:, 1] > np.log(LARGEST_SCALE)
    assumed.add(Message("record_scaled_up", factor=LARGEST_SCALE), stretched)
    assumed.add(Message("record_scaled_down", factor=LARGEST_SCALE), outcome.log_scale[:, 0] < -np.log(LARGEST_SCALE))
    most = np.exp(town.greatest("log_scale", outcome.log_scale))
    if count := town.count("stretched", stretched):
        log.warn("records_scaled_up", factor=LARGEST_SCALE, count=count, most=most)
    assumed = assumed.within(assessed)
    by_state = _state_columns(exceedance, states)
    tally, guesses, reasons = tally_of(setting, by_state["state"], outcome.station), assumed.counts(), notes.counts()
    districts = districts and outlined(districts, assessed)
    shocks = by_shock.totals(inventory.count) if by_shock else None
    keys = town_keys(inventory, exceedance)
    town.wait()  # what follows is costly, and asks nothing more of the town

    errors: ErrorDraws | None = inspected.errors if inspected else None
    if errors is None and not options.median:
        errors = PriorErrors(states, outcome, ground, mixtures, inventory.mixture)
    sums = sum_rows(exceedance, outcome.columns["di_mean"], keys, errors, inventory, states, consequences, districts)
    stations = np.array([*(record.station for record in ground.records), None], dtype=object)
    results = {
        "id": inventory.ids,
        "typology": np.array([mixture.name for mixture in mixtures], dtype=object)[inventory.mixture],
        "azimuth": inventory.azimuth,
        "aspect": inventory.footprints.aspect,
        "shape": inventory.footprints.shape,
        "station": stations[outcome.station],
        **{name: outcome.columns[name] for name in RESPONSE_COLUMNS},
        **by_state,
        **(by_shock.columns() if by_shock else {}),
        **(inspected.columns if inspected else {}),
        **storey_columns(outcome.columns),
        **_worst_columns(outcome, states),
        **({"count": inventory.count} if "count" in inventory.columns else {}),
        **sums.by_building,
        **(
            {"district": np.array(districts.names, dtype=object)[districts.index]}
            if districts and options.has("districts")
            else {}
        ),
        "assumed": assumed.texts(),
        "note": notes.texts(),
    }
    return Assessment(
        buildings=with_own_columns(results, table),
        assessed=assessed,
        sums=sums,
        tally=tally,
        districts=districts,
        streets=setting.streets,
        consequences=consequences,
        inventory=inventory,
        mixtures=mixtures,
        used_mixtures=used,
        ground=ground,
        town_ground=setting.town_ground,
        town_assessed=setting.town_assessed,
        states=states,
        options=options,
        inputs=inputs,
        assumed=guesses,
        not_assessed=reasons,
        calibration=calibration,
        assumptions=list(dict.fromkeys([*assumptions.of_run(inventory, used, options), *log.notes])),
        warnings=list(dict.fromkeys([*assumptions.warnings(inventory, options), *log.warnings])),
        inspections=inspected.record if inspected else None,
        shocks=shocks,
    )
