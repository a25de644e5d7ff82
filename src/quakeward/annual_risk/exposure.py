"""Which hazard curve each building takes, and on what soil."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quakeward.annual_risk.site_hazard import SiteHazard, leading_period
from quakeward.errors import InputError
from quakeward.geo.nearest_point import Points
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.fields import Field
from quakeward.hazard.gmpe.site import REFERENCE_VS30
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.hazard.station_network import Network
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog, option
from quakeward.motion.record import Record
from quakeward.setup.load_hazard import check_sources
from quakeward.setup.options import Options, Scenario
from quakeward.setup.prepare_shaking import STATION_REACH, building_soil, suite_for
from quakeward.units import Flags, Floats, Integers

REACH = 50.0
"""km, unless --max-distance says otherwise. It covers a grid of half a degree."""
DISTANT = 15.0
"""km. Near a fault, the hazard can halve over this distance."""
SOILS = (150.0, 1500.0)
"""m/s. The range of Vs30 in which the site term holds."""
TYPICAL_RATE = 1 / 475
_ROCK = 700.0  # m/s


class Exposure:
    """The hazard at every building. It knows the buildings once `shaking` has been called."""

    site: Integers
    """Each building's place among the curves' sites."""
    vs30: Floats
    """The soil to which its curves are adjusted, m/s. NaN where they are used as they are."""

    def __init__(self, curves: HazardCurves, scenario: Scenario) -> None:
        self.curves, self._scenario = curves, scenario
        stated = np.full(len(curves.lon), np.nan) if curves.vs30 is None else curves.vs30
        self.stated_soil: Floats = np.full(len(stated), scenario.hazard_vs30) if scenario.hazard_vs30 else stated
        """Vs30 that each site's curves are for, m/s. NaN where nothing says."""
        self.reference: Floats = np.nan_to_num(self.stated_soil, nan=REFERENCE_VS30).clip(*SOILS)

    def hazard(self, site: int, period: float | None = None) -> SiteHazard:
        """At one of the curves' sites, for a class that is judged at that period (s), or by its whole spectrum."""
        return SiteHazard(self.curves, site, leading_period(self.curves, period), float(self.reference[site]))

    def typical_spectrum(self, site: int, vs30: float = np.nan) -> SiteSpectra:
        """That of 475 years, or the nearest to it that the curves reach."""
        hazard = self.hazard(site)
        exceeded = np.cumsum(hazard.occurrence[0, ::-1])[::-1]
        reached = np.flatnonzero(exceeded >= min(TYPICAL_RATE, exceeded[0]))
        return hazard.spectra(hazard.strengths[reached[-1:]], vs30)

    def shaking(
        self,
        inventory: Inventory,
        own_vs30: Floats,
        _records: Sequence[Record],
        options: Options,
        assumed: RowNotes,
        notes: RowNotes,
        log: RunLog,
    ) -> SiteShaking:
        """Stands in for `prepare_shaking`. Its field is the town's typical spectrum, to which records are made."""
        check_sources(options)
        curves, lon, lat = self.curves, inventory.footprints.lon, inventory.footprints.lat
        log.notes += curves.notes
        log.warnings += curves.warnings
        log.files["hazard"] = list(curves.files)
        self._place(inventory, assumed, notes, log)
        soil = building_soil(inventory, own_vs30, options, log)
        self.vs30 = np.where(notes.rows, np.nan, soil.clip(*SOILS))
        ground = SiteShaking(lon, lat, soil, None, None, np.nan, 0.0)
        if notes.rows.all():
            return ground
        self._say_soil(soil, ~notes.rows, assumed, log)
        usual_soil = np.nan if np.isnan(self.vs30).all() else float(np.nanmedian(self.vs30))
        typical = self.typical_spectrum(self.main_site(~notes.rows), usual_soil)
        field = Field(curves.name, lambda rows: typical[np.zeros(len(rows), np.intp)], source="spectrum")
        ground = replace(ground, field=field)
        if options.duration and (options.seed_records or not (options.index == "park-ang" or options.calibrate)):
            log.warn("idle_with_shaking", option=option("duration"))
        if options.index != "park-ang" and not options.seed_records:
            return ground
        records = suite_for(field, ground, notes, options, log)
        log.notes += [note for record in records for note in record.notes]
        log.warnings += [warning for record in records for warning in record.warnings]
        log.files["records"] = [file for record in records for file in record.files]
        return replace(ground, network=Network(records, np.full(len(records), np.nan), 1000 * STATION_REACH))

    @property
    def has_hazard(self) -> Flags:
        """Whether any shaking at all is expected at each building."""
        return np.asarray(np.any([(rates > 0).any(axis=1) for rates in self.curves.rates], axis=0)[self.site])

    def main_site(self, rows: Flags) -> int:
        """The site that serves most of those buildings."""
        return int(np.bincount(self.site[rows]).argmax())

    def _place(self, inventory: Inventory, assumed: RowNotes, notes: RowNotes, log: RunLog) -> None:
        curves, lon, lat = self.curves, inventory.footprints.lon, inventory.footprints.lat
        self.site, usable = np.zeros(len(lon), np.intp), ~notes.rows
        if np.isnan(curves.lon).all():
            log.note("hazard_unplaced")
            return
        if not usable.any():
            return
        limit, points = self._scenario.max_distance, Points(curves.lon, curves.lat)
        self.site, distance = points.nearest(lon, lat)
        km, reach = distance / 1000, limit or REACH
        if (nearest := km[usable].min()) > reach:
            swapped = (points.nearest(lat, lon)[1][usable] <= 1000 * reach).any()
            if swapped or limit or len(curves.lon) > 1:
                remedy = Message("hazard_swapped" if swapped else "hazard_far_remedy")
                where = inventory.provenance.name
                raise InputError(Message("hazard_far", where=where, km=nearest, limit=reach, remedy=remedy))
            # Somebody who gives one curve may well mean to borrow it.
            log.warn("hazard_borrowed", km=nearest, lon=curves.lon[0], lat=curves.lat[0])
            assumed.add(Message("hazard_site_distant", km=DISTANT), usable)
            return
        log.note("hazard_nearest_site")
        notes.add(Message("no_hazard_site_within", km=reach), usable & (km > reach))
        if beyond := (usable & (km > reach)).sum():
            log.warn("hazard_misses_rows", count=beyond, km=reach)
        assumed.add(Message("hazard_site_distant", km=DISTANT), distant := ~notes.rows & (km > DISTANT))
        if distant.any():
            log.warn("hazard_sites_distant", count=distant.sum(), km=km[distant].max())

    def _say_soil(self, soil: Floats, usable: Flags, assumed: RowNotes, log: RunLog) -> None:
        known, stated = usable & ~np.isnan(soil), self.stated_soil[self.site]
        if (given := self._scenario.hazard_vs30) and self.curves.vs30 is not None:
            own = self.curves.vs30[self.site[usable]]
            if (others := own[np.abs(own - given) > 1]).size:
                log.warn("hazard_vs30_overridden", given=given, stated=np.median(others))
        if not known.any():
            rock = stated[usable & (stated >= _ROCK)]
            log.warn("hazard_on_rock", vs30=np.median(rock)) if rock.size else log.note("hazard_soil_as_is")
            return
        if np.isnan(stated[known]).any():
            log.warn("hazard_vs30_assumed", vs30=REFERENCE_VS30)
        elif (outside := stated[known & (stated != stated.clip(*SOILS))]).size:
            log.warn("hazard_vs30_outside", vs30=np.median(outside), low=SOILS[0], high=SOILS[1])
        log.note("hazard_soil_adjusted", vs30=np.median(self.reference[self.site[known]]))
        assumed.add(Message("soil_held_to_range", low=SOILS[0], high=SOILS[1]), known & (soil != self.vs30))
        assumed.add(Message("soil_unknown_hazard"), usable & ~known)
        if unknown := (usable & ~known).sum():
            log.warn("hazard_soil_gaps", count=unknown)
