"""Which table of shaking a text holds, going by its first lines. A guess, fit only to explain a failed reading."""

import re

from quakeward.files.text import name_key

_HEADER_LINES = 40
_FEWEST_SAMPLES = 300  # more rows than a spectrum has
_NUMBERS = re.compile(r"[\s,;|]*[-+.]?\d[-+\d.,;|eE\s]*")
# OpenQuake's curves, maps and uniform hazard spectra, and the curves of nshmp-haz
_HAZARD = re.compile(
    r"poe ?- ?\d|(pga|sa\([\d.]+\))-0\.\d|\d~(pga|sa)|\blon,lat(,\d[-+\d.e]*){6}|pga[ _](2?475|\d+% in)|^iml\b", re.I
)
_EXCEEDANCE = re.compile(
    r"(returnperiod|periododeretorno|annual(rate|freq|prob|poe)|probability|poe|rate)[a-z]*(in\d+\w*)?|rp|tr|m?afe"
)
_STATION = {"station", "stationid", "stationcode", "stationname", "sta", "estacion", "stazione", "istasyon"}


def names_exceedance(heading: str) -> bool:
    """Whether a column holds return periods, rates or probabilities."""
    return bool(_EXCEEDANCE.fullmatch(name_key(heading)))


def _falls_like_hazard(lines: list[str]) -> bool:
    """Two bare columns, of which the second falls a hundredfold as the first rises from below 0.1."""
    try:
        levels, rates = zip(*(map(float, re.split(r"[\s,;]+", line.strip())) for line in lines), strict=True)
    except ValueError:
        return False
    in_order = list(levels) == sorted(levels) and list(rates) == sorted(rates, reverse=True)
    return in_order and 0 < levels[0] < 0.1 and 0 <= rates[-1] < rates[0] / 100


def shaking_table_kind(text: str) -> str | None:
    """A key of `kinds._TABLE_OPTIONS`, such as "record_list" or "hazard_table"; None if it is none of them."""
    lines = [line for line in text.split("\n") if line.strip()]
    for line in lines[:_HEADER_LINES]:
        keys = [name_key(cell) for cell in re.split(r"[,;|\t]", line[:2000])]
        if "file" in keys and {"azimuth", "unit"} & set(keys):
            return "record_list"
        if any(key.startswith("gmv") for key in keys):
            return "field_table"
        if _STATION & set(keys) and any(re.match(r"pga|p?sa\d", key) for key in keys):
            return "station_table"
        remark = len(keys) == 2 and keys[1][:1].isdigit()  # "Return period,475" may stand above a spectrum
        if len(keys) > 1 and not remark and (_HAZARD.search(line[:2000]) or any(map(_EXCEEDANCE.fullmatch, keys))):
            return "hazard_table"
        if len(keys) > 1 and re.fullmatch(r"period[os]*|ts?", keys[0]) and re.match(r"p?sa|se", keys[1]):
            return "spectrum_table"
    if _falls_like_hazard(lines):
        return "hazard_table"
    # Unlike positions or spectra, samples swing about zero.
    ends = [re.split(r"[\s;|]|(?<=\d),(?=-|\d+\.)", line.strip())[-1] for line in lines if _NUMBERS.fullmatch(line)]
    negative = sum(end.startswith("-") for end in ends)
    return "plain_record" if len(ends) >= _FEWEST_SAMPLES and 0.2 < negative / len(ends) < 0.8 else None
