"""From the points that files state to one checked curve for each site and period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas

from quakeward.errors import InputError, listing
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.curves.stated import Stated
from quakeward.hazard.intensity_measures import LARGEST_PGA, LARGEST_SA, measure_in
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.messages import Message, RunLog
from quakeward.units import Flags, Floats, Integers

_ROCK = 760.0  # m/s
_ROUNDING = 1.01  # figures within this ratio differ only by their digits
_HARMLESS = 0.02  # g
_DESIGN_RATE = 1 / 500
_HIGHEST_UNDOUBTED, _HIGHEST_UNSTATED = 0.1, 0.25
"""Shares of the largest credible level. More than these at the design rate suggests m/s² that were read as g."""


def _period(stated: Stated) -> float | None:
    found = measure_in(stated.measure)
    return found.spectral_period if found and not found.rest else None


def _accelerations(stated: Sequence[Stated], log: RunLog) -> list[Stated]:
    kept = [one for one in stated if _period(one)]
    others = list(dict.fromkeys(one.measure for one in stated if not _period(one)))
    if not kept:
        code = "curves_of_average" if others == ["AvgSA"] else "curves_of_other_measure"
        raise InputError(Message(code, file=stated[0].where, measures=others))
    if others:
        log.note("curves_measures_left_out", measures=others)
    return kept


def _mean(stated: list[Stated], log: RunLog) -> list[Stated]:
    """Only the mean hazard gives the mean risk."""
    others = list(dict.fromkeys(one.statistic for one in stated if one.statistic not in (None, "mean")))
    if kept := [one for one in stated if one.statistic in (None, "mean")]:
        if others:
            log.note("curves_mean_preferred")
        return kept
    if len(others) > 1:
        raise InputError(
            f"{stated[0].where}: the hazard is given for {listing(others)}, but not as their mean. Give the mean "
            "curves, or the files of one of these."
        )
    log.warn("curves_not_mean", statistic=others[0])
    return stated


def _keys(stated: Stated) -> Integers:
    """A number for each row's place, to a metre; -1 for none."""
    lon, lat = stated.lon, stated.lat
    if (wrong := (np.abs(lon) > 360) | (np.abs(lat) > 90)).any():
        at = wrong.argmax()
        raise InputError(f"{stated.where} has a site at {lon[at]:g}, {lat[at]:g}. Give longitude and latitude.")
    keys = np.round((lon + 180) % 360 * 1e5) * 1e8 + np.round((lat + 90) * 1e5)
    return np.nan_to_num(keys, nan=-1).astype(np.intp)


def _one_soil(stated: list[Stated], log: RunLog) -> list[Stated]:
    """Where a site has curves for several soils, those nearest to rock."""
    soils = [pandas.DataFrame({"site": _keys(one), "vs30": one.vs30}) for one in stated if one.vs30 is not None]
    if not soils:
        return stated
    pairs = pandas.concat(soils).dropna().drop_duplicates()
    if (wrong := ~pairs.vs30.between(50, 5000)).any():
        raise InputError(f"{stated[0].where} states a Vs30 of {pairs.vs30[wrong].iloc[0]:g}. Give it in m/s.")
    best = pairs.sort_values("vs30", key=lambda vs30: np.abs(np.log(vs30 / _ROCK))).drop_duplicates("site")
    if len(best) == len(pairs):
        return stated
    log.note("curves_several_soils", vs30=sorted(set(best.vs30)))

    def kept(one: Stated) -> Stated:
        if one.vs30 is None:
            return one
        rows = one.vs30 == best.set_index("site").vs30.reindex(_keys(one)).to_numpy()
        lines = None if one.lines is None else one.lines[rows]
        arrays = {name: getattr(one, name)[rows] for name in ("lon", "lat", "levels", "rates", "vs30")}
        return replace(one, lines=lines, **arrays)

    return [one for one in map(kept, stated) if len(one.lon)]


class _Points:
    """All the points of one period, in order of site and level."""

    def __init__(self, stated: list[Stated], sites: pandas.Index) -> None:
        self.stated, self.by_level, self.count = stated, stated[0].by_level, len(sites)
        parts = []
        for at, one in enumerate(stated):
            rows = np.arange(len(one.lon))[:, None]
            whole = np.broadcast_arrays(sites.get_indexer(_keys(one))[:, None], one.levels, one.rates, at, rows)
            parts.append([array.ravel() for array in whole])
        self.site, self.level, self.rate, self.source, self.row = map(np.concatenate, zip(*parts, strict=True))
        self._keep((self.site >= 0) & ~np.isnan(self.level) & ~np.isnan(self.rate))
        self._keep(np.lexsort((self.source, -self.rate, self.level, self.site)))

    def _keep(self, points: Flags | Integers) -> None:
        self.site, self.level, self.rate = self.site[points], self.level[points], self.rate[points]
        self.source, self.row = self.source[points], self.row[points]

    def _place(self, point: int) -> str:
        one, row = self.stated[self.source[point]], self.row[point]
        if one.lines is not None:
            return f"{one.where}, line {one.lines[row]}"
        return one.where if np.isnan(one.lon[row]) else f"{one.where}, at {one.lon[row]:g}, {one.lat[row]:g}"

    def _refuse_pairs(self, wrong: Flags) -> None:
        """`wrong` is for each point and the next."""
        if not (wrong := wrong & (np.diff(self.site) == 0)).any():
            return
        at, measure = int(wrong.argmax()), self.stated[0].measure
        places = " and ".join(dict.fromkeys([self._place(at), self._place(at + 1)]))
        (low, high), (first, second) = self.level[at : at + 2], self.rate[at : at + 2]
        figures = f"{low:.4g} g is exceeded {first:.4g} times a year, and {high:.4g} g {second:.4g} times"
        if self.source[at] == self.source[at + 1] and high > low and second > first:
            raise InputError(f"{places}: the curve of {measure} rises. {figures}. Stronger shaking must be rarer.")
        raise InputError(
            f"{places}: two curves of {measure} are given for one site. {figures}. Keep one, or tell the sites apart "
            "with the columns lon and lat."
        )

    def check(self) -> None:
        """Drop what is said twice, and refuse what disagrees."""
        if self.by_level:
            same = np.isclose(self.level[1:], self.level[:-1], rtol=1e-4, atol=0)
            self._refuse_pairs(same & ~np.isclose(self.rate[1:], self.rate[:-1], rtol=_ROUNDING - 1, atol=0))
        else:
            same = self.level[1:] == self.level[:-1]
            alike = np.isclose(self.rate[1:], self.rate[:-1], rtol=_ROUNDING - 1, atol=0)
            self._refuse_pairs(alike & (self.level[1:] > _ROUNDING * self.level[:-1]))
            same |= alike
        self._refuse_pairs(~same & (self.rate[1:] > _ROUNDING * self.rate[:-1]))
        if self.by_level and len(self.stated) > 1:
            alone = ~np.append(same, False) & ~np.append(False, same)
            self._refuse_pairs((np.diff(self.source) != 0) & (alone[1:] | alone[:-1]))
        self._keep(np.append(True, ~same | (np.diff(self.site) != 0))[: len(self.site)])

    def require_credible(self, log: RunLog) -> None:
        largest = LARGEST_PGA if _period(self.stated[0]) == PGA_PERIOD else LARGEST_SA
        stated = np.array([one.unit_stated for one in self.stated])[self.source]
        usual = (self.rate >= _DESIGN_RATE) | np.append(True, np.diff(self.site) != 0)[: len(self.site)]
        if (wrong := usual & (self.level > largest * np.where(stated, 1, _HIGHEST_UNSTATED))).any():
            at, measure = int(wrong.argmax()), self.stated[0].measure
            raise InputError(
                f"{self._place(at)}: {measure} would exceed {self.level[at]:.3g} g every {1 / self.rate[at]:.3g} "
                f"years, which is not plausible. State the unit in its heading, as in: {measure} (cm/s2)"
            )
        if not stated.all():
            doubtful = (usual & ~stated & (self.level > largest * _HIGHEST_UNDOUBTED)).any()
            (log.warnings if doubtful else log.notes).append(Message("curves_unit_assumed"))

    def table(self) -> tuple[Floats, Floats]:
        """(sites, points) of levels and of rates."""
        given = np.bincount(self.site, minlength=self.count)
        saturated = np.bincount(self.site[np.isinf(self.rate) & (self.level > 0)], minlength=self.count) > 0
        first = np.searchsorted(self.site, np.arange(self.count))
        if not given.all():
            one = self.stated[0]
            raise InputError(f"{one.where}: a site has no figure for {one.measure}. Fill in or delete its row.")
        levels, rates = np.full((2, self.count, given.max() + 1), np.nan)
        column = np.arange(len(self.site)) - first[self.site]
        levels[self.site, column] = np.where(self.level > 0, self.level, np.nan)
        rates[self.site, column] = np.where((self.level > 0) & np.isfinite(self.rate), self.rate, np.nan)
        rates = np.where(np.isnan(rates), np.nan, np.fmin.accumulate(rates, axis=1))

        positive = np.where(rates > 0, rates, np.nan)
        falls = np.fmax.reduce(positive, axis=1) > np.fmin.reduce(positive, axis=1)
        ends = (rates == 0).any(axis=1) & ((rates > 0).any(axis=1) | ~saturated)
        highest = np.fmax.reduce(levels, axis=1, initial=0.0)
        # A map gives 0, or its lowest level again and again, where there is next to no hazard.
        faint = ~falls & ~ends & (highest < _HARMLESS) & ~saturated & (not self.by_level)
        levels[faint, -1], rates[faint, -1] = np.maximum(highest[faint] * _ROUNDING, _HARMLESS / 100), 0.0
        if (wrong := ~(falls | ends | faint)).any():
            site = int(wrong.argmax())
            code = "curves_saturated" if saturated[site] else "curves_one_point"
            raise InputError(Message(code, where=self._place(int(first[site])), measure=self.stated[0].measure))
        return (levels, rates) if faint.any() else (levels[:, :-1], rates[:, :-1])


def merged(name: str, stated: Sequence[Stated], log: RunLog) -> HazardCurves:
    """The mean curves of acceleration, at the sites that have them for every period."""
    kept = _one_soil(_mean(_accelerations(stated, log), log), log)
    by_period: dict[float, list[Stated]] = {}
    for one in kept:
        by_period.setdefault(_period(one) or 0.0, []).append(one)
    # Maps and uniform hazard spectra are drawn from the curves, and hold less.
    groups = [[one for one in group if one.by_level] or group for _, group in sorted(by_period.items())]
    keys = [pandas.unique(np.concatenate([_keys(one) for one in group])) for group in groups]
    everywhere = pandas.Series(np.concatenate(keys)).value_counts(sort=False)
    sites = everywhere.index[everywhere == len(groups)]
    if sites.empty or (-1 in everywhere.index and len(everywhere) > 1):
        files = listing(dict.fromkeys(one.where for one in kept))
        raise InputError(f"The hazard curves of {files} are not for the same sites. Give the files of one calculation.")
    if len(sites) < len(everywhere):
        log.warn("curves_sites_left_out", count=len(everywhere) - len(sites))

    tables = []
    for group in groups:
        points = _Points(group, sites)
        points.check()
        points.require_credible(log)
        tables.append(points.table())
    lon, lat, vs30 = np.full((3, len(sites) + 1), np.nan)  # the last place takes the sites that are left out
    for one in (one for group in groups for one in group):
        at = sites.get_indexer(_keys(one))
        lon[at], lat[at] = np.where(np.abs(one.lon) > 180, (one.lon + 180) % 360 - 180, one.lon), one.lat
        if one.vs30 is not None:
            vs30[at] = one.vs30
    if (unknown := np.isnan(vs30[:-1])).any() and not unknown.all():
        raise InputError(f"{name} states the Vs30 of some sites and not of others. Give it for all, or for none.")
    levels, rates = zip(*tables, strict=True)
    periods = np.array(sorted(by_period))
    return HazardCurves(name, lon[:-1], lat[:-1], periods, levels, rates, None if unknown.all() else vs30[:-1])
