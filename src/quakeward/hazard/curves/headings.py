"""What a column's heading, a title or a file's name says about hazard."""

import math
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from quakeward.files.column_names import LATITUDE, LONGITUDE
from quakeward.files.text import header_unit, label_key, name_key
from quakeward.files.values import number
from quakeward.hazard.intensity_measures import measure_in, measure_name, names_sigma, split_unit

Kind: TypeAlias = Literal["return_period", "rate", "probability"]

_ROLES = {
    "lon": LONGITUDE,
    "lat": LATITUDE,
    "vs30": ("vs30", "referencevs30", "referencevs30value"),
    "measure": ("imt", "measure", "intensitymeasuretype", "period", "periods", "periodo", "periyot", "t", "ts"),
    "statistic": ("statistic", "stat", "kind", "agg", "component", "quantile", "percentile", "fractile", "rlz"),
    "unit": ("unit", "units", "unidad"),
    "site": ("name", "site", "siteid", "customsiteid", "id", "location", "city", "town", "depth"),
}
_ROLES["measure"] += ("spectralperiod", "structuralperiod", "vibrationperiod", "periodsec", "tn")
_ROLE_OF = {key: role for role, keys in _ROLES.items() for key in keys}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_YEAR = r"(?:y|yrs?|years?|anos?|anni|ans|yil|yilda|jahren?)(?![a-z])"
_YEARS = re.compile(rf"(?<![\d.])({_NUMBER})[ _-]*{_YEAR}")
_CHANCE_IN_YEARS = re.compile(
    rf"(?<![\d.])({_NUMBER})[ _]*(?:%|pct?|percent)(?:[ _-]*(?:poe|pe)|[a-z ]* (?=in |en ))?[ _-]*(?:in|en|/)?[ _-]*"
    rf"(\d+)(?:[ _-]*{_YEAR})?"
)
_KINDS: dict[Kind, re.Pattern[str]] = {
    "return_period": _words(r"return[ _-]?(periods?)?|retorno|ritorno|retour|recurrence|tekrarlanma|rp|t_?r|[am]ri"),
    "rate": _words(r"rates?|freq[uü]en[cz]\w*|frecuencia|tasa|tasso|m?afo?e|maf|lambda|λ"),
    "probability": _words(r"a?poes?|pe|aep|probabili\w+|prob|olasilig?i?k?|chance"),
}
_ANNUAL = _words(rf"annual\w*|anual|annua|yearly|yillik|apoe|aep|(per|1 ?/) ?{_YEAR}")
_EXCEEDED = _words(r"exceed\w*|excedencia|superamento")
_LEVEL = _words(r"imls?|im|level|intensity|intensidad|ground[ _]motion|ac+eler\w*|acc|ivme|p?sa|shaking")
_GROUND = _words(r"agr?|amax")
_UNUSABLE = _words(r"avg[ _]?sa|sa[ _]?avg|pgv|pgd|mmi|mercalli|cav|ia|arias|sdi|fiv3|rsd|jma|ems|mcs|velocity")
_VERTICAL = _words(r"vertical\w*")
_DAMPING = re.compile(rf"({_NUMBER}) ?%[ -]*damp\w*|damping[ =:(]*({_NUMBER}) ?%")
_MEAN = _words(r"mean|media|total|average")
_OTHER_STATISTIC = re.compile(
    r"(?<![a-z])(?:(?:quantile|percentile|fractile|rlz)(?:_curve|_map|_uhs)?[ _=-]*\d[\d.]*(?<!\.)|mediana?(?<!media)"
    r"|\d+(?:th|st|nd|rd)?[ _-]*(?:percentile?|perc|fractile)|[pq]\d\d(?![\d.])(?<![\d]p\d\d))(?![a-z])"
)


@dataclass(frozen=True)
class Heading:
    """Each part is None where the text does not say it."""

    text: str
    role: str | None = None
    """For a column that tells curves apart: lon, lat, vs30, measure, statistic, unit or site."""
    measure: str | None = None
    """Such as "PGA", "SA(0.3)" or "PGV"."""
    unit: str | None = None
    kind: Kind | None = None
    """How it counts exceedances."""
    years: float | None = None
    figure: float | None = None
    """What the layout must explain: the 0.05 of "poe-0.05", or the 475 of "PGA_475". NaN if it has several."""
    chance: float | None = None
    """The 0.1 of "10% in 50 years"."""
    percent: bool = False
    statistic: str | None = None
    """ "mean", or the words for any other."""
    shaking: bool = False
    """It names a level of shaking, whatever the measure."""
    exceedance: bool = False

    @property
    def known(self) -> bool:
        """Whether it says anything of hazard."""
        return bool(self.kind or self.shaking or self.statistic or self.exceedance or self.years or self.unit)


def statistic_in(text: str) -> str | None:
    """ "mean", or the words for a quantile or a realisation; None if the text names neither."""
    plain = re.sub(r"geom\w*[ _]?mean", "", label_key(text))
    other = _OTHER_STATISTIC.search(plain)
    return re.sub("_curve|_map|_uhs", "", other[0]) if other else "mean" if _MEAN.search(plain) else None


def _measure(text: str) -> tuple[str | None, str]:
    """The measure, and the other words."""
    if other := _UNUSABLE.search(text):
        return "AvgSA" if "avg" in other[0] else other[0].upper(), _UNUSABLE.sub(" ", text)
    if _VERTICAL.search(text) and (found := measure_in(text)):
        return f"{measure_name(found.period)} (vertical)", found.rest
    text = re.sub(r"^s1(?![^ _(])", "sa(1)", re.sub(r"^ss(?![^ _(])", "sa(0.2)", text))  # as design codes name them
    # Sa(T1) is at some building's own period, and not at 1 s.
    text = _GROUND.sub("pga", re.sub(r"[(\[_ ]t_?1[)\]]?(?![\d.,p])", " ", text))
    found = measure_in(text)
    return (measure_name(found.period), found.rest) if found else (None, text)


def _figure(text: str) -> float | None:
    return number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", text))


def heading_of(text: str) -> Heading:
    """Read a heading such as "poe-0.05", "0.1~SA(0.2)", "PGA 10% in 50 years (%g)" or "Periodo de retorno"."""
    plain = _DAMPING.sub(" ", label_key(text).lstrip("# "))
    if (role := _ROLE_OF.get(name_key(plain))) and not re.search(rf"[(\[]{_YEAR}", plain):
        return Heading(text, role)
    if names_sigma(plain):
        return Heading(text)
    chance = years = None
    if found := _CHANCE_IN_YEARS.search(plain):
        chance, years = (number(found[1]) or 0) / 100, float(found[2])
    elif found := _YEARS.search(plain):
        years = _figure(found[1])
    rest = plain.replace(found[0], " ") if found else plain
    statistic, (measure, rest) = statistic_in(rest), _measure(_OTHER_STATISTIC.sub(" ", rest))
    damping = _DAMPING.search(label_key(text))
    if damping and measure and measure != "PGA" and (percent_damping := number(damping[1] or damping[2])) != 5:
        measure += f" ({percent_damping:g}%)"
    kind = next((kind for kind, words in _KINDS.items() if words.search(rest)), None)
    if kind == "rate" and "hz" in rest:
        return Heading(text)
    if _ANNUAL.search(rest):
        kind, years = kind or "rate", years or (1.0 if kind == "probability" else None)
    elif not kind and not measure and _words(_YEAR).search(rest):
        kind = "return_period"
    if percent := re.search(rf"({_NUMBER}) ?%(?! ?g)", rest):
        chance, rest = (number(percent[1]) or 0) / 100, rest.replace(percent[0], " ")
    unit = split_unit(re.sub(r"(?<=\d)(?=[a-z%])|~", " ", rest))[0]
    figures = re.findall(rf"(?<![\d.^*]){_NUMBER}", re.sub(r"s(?:e[cg])?[ ^*-]*2|1 ?/|rotd\d+", " ", rest))
    is_percent = unit == "%g" and not re.search(r"%\W*(of )?g|g%|pctg|percent\W*(of )?g", rest) and not measure
    if unit is None and measure and "/" in header_unit(text):
        unit = header_unit(text)
    return Heading(
        text,
        measure=measure,
        unit=None if is_percent else unit,
        kind=kind,
        years=years,
        figure=math.nan if len(figures) > 1 or "‰" in rest else number("".join(figures)),
        chance=chance,
        percent=is_percent,
        statistic=statistic,
        shaking=bool(measure or _LEVEL.search(rest)),
        exceedance=bool(_EXCEEDED.search(rest)),
    )
