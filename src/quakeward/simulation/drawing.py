"""Drawing the trials of a chunk of buildings: each sample's class, record, scale and angle."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quakeward.capacity.typology import Typology
from quakeward.damage.state_curves import ShakingMeasure
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.hazard.station_network import Candidates
from quakeward.inventory.classification.mapping import Mixture
from quakeward.motion.record import Record
from quakeward.simulation.chunk_inputs import BuildingArrays, ChunkInputs
from quakeward.simulation.measured_shaking import MeasuredShaking
from quakeward.simulation.sample_design import SampleDesign
from quakeward.simulation.shared_histories import rounded
from quakeward.simulation.trials import Trials
from quakeward.units import Flags, Floats, Integers

_ODD_ANGLE = 31.7  # degrees; no street grid or test is likely to sit on it


@dataclass(frozen=True)
class Chunk:
    """Some buildings, with the stations and spectra that stand for their shaking."""

    rows: Integers
    candidates: Candidates
    spectra: SiteSpectra | None
    measured: dict[ShakingMeasure, MeasuredShaking] = field(default_factory=dict)
    """Those that have been asked for so far."""


@dataclass(frozen=True)
class DrawnTrials:
    """Every sample of every building of a chunk is in one of the batches."""

    batches: list[Trials]
    cells: list[Integers | None]
    """For each batch whose trials were rounded, as `shared_histories.rounded` gives them."""
    median_log_scale: Floats
    """By building and sample: ln of the factor on the source, before anything random."""

    def gathered(self, by_batch: Sequence[Floats]) -> Floats:
        """From each batch's values, whose last axis follows its trials, to one array by building and sample."""
        values = by_batch[0] if len(by_batch) == 1 else np.concatenate(by_batch, axis=-1).take(self._order, axis=-1)
        return values.reshape(*values.shape[:-1], *self.median_log_scale.shape)

    @cached_property
    def _order(self) -> Integers:
        places = np.concatenate([one.site * self.median_log_scale.shape[1] + one.sample for one in self.batches])
        order = np.empty_like(places)
        order[places] = np.arange(len(places))
        return order


class TrialDrawer:
    """Draws from the one sample design, so that a building's trials depend on no other building."""

    def __init__(
        self,
        buildings: BuildingArrays,
        mixtures: Sequence[Mixture],
        ground: SiteShaking,
        design: SampleDesign,
        median: bool,
        sharing: Callable[[Typology], bool],
    ) -> None:
        """`sharing` tells the typologies whose buildings may share time histories."""
        self.buildings, self.ground, self.design, self._median = buildings, ground, design, median
        self.typologies = list(dict.fromkeys(one for mixture in mixtures for one in mixture.typologies))
        self._sharing = set(filter(sharing, self.typologies))
        places: dict[Typology, int] = {one: place for place, one in enumerate(self.typologies)}
        self.weights, drawn = np.zeros((len(mixtures), len(places))), []
        """By mixture and typology."""
        for weights, mixture in zip(self.weights, mixtures, strict=True):
            members = np.array([places[typology] for typology in mixture.typologies])
            np.add.at(weights, members, mixture.weights)
            drawn.append(members[design.members(mixture.weights)])
        self.drawn = np.array(drawn)
        """By mixture and sample: the typology's place."""
        if elevations := buildings.elevations:
            self._typical_storeys = np.array([elevations.typical_storeys(one) for one in places])[self.drawn]

    def at(self, sites: ChunkInputs) -> "TrialDrawer":
        """For those buildings, in place of its own."""
        there = copy.copy(self)
        there.buildings, there.ground = self.buildings.with_columns(sites.columns), sites.on(self.ground)
        return there

    def chunk(self, rows: Integers) -> Chunk:
        return Chunk(rows, self.ground.candidates(rows, self._median), self.ground.spectra(rows))

    def distinct(self) -> tuple[Chunk, Integers]:
        """One of each set of buildings that the analysis cannot tell apart, and which of those stands for each."""
        chunk = self.chunk(np.arange(len(self.ground.lon)))
        facts, spectra = [*self.buildings.columns, self.ground.vs30], chunk.spectra
        facts += [chunk.candidates.station, chunk.candidates.distance, chunk.candidates.weight]
        facts += [spectra.log_median, spectra.between, spectra.within] if spectra else []
        table = np.ascontiguousarray(np.column_stack(facts), dtype=float)
        _, first, alike = np.unique(table.view(f"V{table[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        return (self.chunk(first), alike) if len(first) < len(table) else (chunk, chunk.rows)

    def _angles(self, rows: Integers, sample: Integers, station: int, strong: Floats) -> tuple[Floats, Flags]:
        """The long axis's angle from the strong shaking (degrees) in each trial, and whether it is known.

        What is unknown is drawn relative to the shaking. Turning the town and the record together then
        changes nothing, not even the sampling noise.
        """
        ground, azimuth, share = self.ground, self.buildings.azimuth[rows], self.design.azimuth[sample]
        if not self._median:
            # Which axis of a square counts as long is down to rounding, so start from the same one either way.
            usual = ground.records[station].strong_azimuth if ground.direction is None else ground.direction
            square = np.flatnonzero(self.buildings.near_square[rows])
            azimuth[square] += 90 * ((share[square] > 0.5) - np.floor((azimuth[square] - usual - _ODD_ANGLE) / 90))
        angle = azimuth - strong
        aimed = ~np.isnan(angle)
        return np.where(aimed, angle, 45.0 if self._median else 180 * share), aimed

    def trials(self, chunk: Chunk, fixed_angles: Floats | None = None) -> DrawnTrials:
        """`fixed_angles` turn the shaking to that angle (degrees) from each building's long axis."""
        design, ground, elevations = self.design, self.ground, self.buildings.elevations
        stations, distances = chunk.candidates.drawn(design.station)
        groups = self.drawn[self.buildings.mixture[chunk.rows]] + len(self.typologies) * stations
        found = DrawnTrials([], [], np.empty(groups.shape))
        for group in np.flatnonzero(np.bincount(groups.ravel())).tolist():
            station, place = divmod(group, len(self.typologies))
            typology, chosen = self.typologies[place], np.flatnonzero(groups == group)
            site = chosen // len(design)
            sample, rows, distance = chosen - site * len(design), chunk.rows[site], distances.take(chosen)
            level, sigma = ground.level(chunk.rows, chunk.spectra, station, site, distance, typology.period)
            if fixed_angles is None:
                strong = ground.strong_azimuth(station, distance, typology.period, design.turn[sample])
                angle, aimed = self._angles(rows, sample, station, strong)
            else:
                angle, aimed = fixed_angles[site], np.ones(len(site), dtype=bool)
            storeys, is_open = np.zeros(len(site), np.intp), np.zeros(len(site), dtype=bool)
            if elevations:
                storeys = elevations.storeys(rows, self._typical_storeys[elevations.as_built[rows], sample])
                is_open = elevations.is_open(rows, typology)
            source: Record | SiteSpectra | None = ground.records[station] if ground.records else chunk.spectra
            assert source is not None
            trials = Trials(
                typology=typology,
                source=source,
                site=site,
                sample=sample,
                log_scale=level + sigma * design.scale[sample],
                angle=angle,
                aimed=aimed,
                aspect=self.buildings.aspect[rows],
                storeys=storeys,
                open_ground_floor=is_open,
            )
            cells = None
            if ground.records and typology in self._sharing:
                trials, cells = rounded(trials, design)
            found.batches.append(trials)
            found.cells.append(cells)
            found.median_log_scale.put(chosen, level)
        return found
