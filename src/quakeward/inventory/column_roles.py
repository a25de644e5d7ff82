"""Which column of an inventory plays which role."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas

from quakeward import town
from quakeward.errors import InputError, near_matches
from quakeward.files.column_names import AZIMUTH, LATITUDE, LONGITUDE, TYPOLOGY
from quakeward.files.list_cells import unwrapped
from quakeward.files.text import name_key
from quakeward.inventory.layouts import Header, Source
from quakeward.messages import Message, option
from quakeward.units import Floats, Texts


def _joined(*choices: str) -> str:
    """Every name made of one word of each choice, where "-" is no word."""
    return " ".join("".join(words).replace("-", "") for words in product(*map(str.split, choices)))


_NUMBER_OF = "numberof noof numof nrof nbof of number no num nr nb n total totalnumberof totalnoof"
_STOREYS = "storeys stories storys floors levels"
_BUILT = "built constructed construction ofconstruction build blt completed ofcompletion"
_OTHER_NAMES = {
    "id": "buildingid bldgid idedificio refcat ref referenciacatastral localid binaid binano kimlik assetid osmid "
    "identificador identificativo codigo codice uid gmlid objectid",
    "typology": f"{' '.join(TYPOLOGY)} taxonomy taxonomia tassonomia gemtaxonomy buildingclass structuretype "
    "structuraltype hazustype riskue vulnerabilityclass vulnerabilidad tipologiaestructural tipologiastrutturale "
    "yapitipi",
    "azimuth": " ".join(AZIMUTH),
    "storeys": "stories numberofstoreys numberofstories nstoreys nstories numstoreys numstories floors numfloors "
    "nfloors numberoffloors numberoffloorsaboveground buildinglevels levels plantas nplantas noplantas numplantas "
    "numerodeplantas nodeplantas ndeplantas pisos npisos nopisos numpisos numerodepisos alturas niveles piani "
    "npiani numpiani numeropiani numerodipiani pianifuoriterra katsayisi katadedi plantassobrerasante "
    f"storeysaboveground floorsaboveground {_joined(f'{_NUMBER_OF} building bldg -', _STOREYS, '- aboveground')} "
    f"{_joined('storey story stories floor floors level', 'count')} {_joined(_NUMBER_OF, 'storey story floor')} "
    "heightstoreys heightinstoreys heightfloors heightinfloors "
    "nombredetages nbetages etages geschosse geschosszahl pavimentos andares floor storey story kat",
    "height": "buildingheight heightm heightft measuredheight altura alturam altezza yukseklik binayuksekligi "
    f"hauteur {_joined('height buildingheight bldgheight bldheight', '- m ft feet inm inft infeet metres meters')}",
    "year": "yearbuilt yrbuilt builtyear constructionyear yearofconstruction dateofconstruction built startdate "
    "ano anio anyo anoconstruccion anodeconstruccion fechaconstruccion fechadeconstruccion anno annocostruzione "
    "annodicostruzione epoca epocacostruzione epocadicostruzione yapimyili insayili yapiyili yil "
    f"{_joined('year yr date', _BUILT)} {_joined('build built construction const completion', 'year yr date')} "
    "anneedeconstruction anneeconstruction baujahr bouwjaar anodeconstrucao",
    "design_level": "designlevel seismicdesignlevel codelevel seismiccodelevel designcodelevel codequality dgnlvl "
    "niveldediseno niveldecodigo livellodiprogetto",
    "material": "structuralmaterial constructionmaterial structuralsystem structure buildingstructure estructura "
    "materialwalls wallmaterial materiale struttura malzeme tasiyicisistem yapimalzemesi buildingmaterial "
    "facadematerial",
    "use": "usage occupancy occupancyclass buildinguse currentuse uso usoprincipal destinazione destinazioneduso "
    "kullanim kullanimamaci building buildingtype subtype",
    "open_ground_floor": "opengroundfloor openground opengroun pilotis softstorey softstory plantabajadiafana "
    "softstore plantadiafana plantablanda pianopilotis pianosoffice yumusakkat",
    "district": "distrito barrio distretto quartiere circoscrizione mahalle ilce neighbourhood neighborhood ward "
    "censussection seccioncensal cusec addrsuburb",
    "vs30": "vs30ms vs30mps groundtype ec8 ec8class ec8groundtype categoriasottosuolo categoriadisottosuolo",
    "occupants": "population residents ocupantes habitantes poblacion occupanti abitanti residenti nufus kisisayisi",
    "value": "replacementcost replacementvalue valor valordereposicion valore deger",
    "count": f"{_joined(_NUMBER_OF, 'buildings')} buildingcount numerodeedificios numerodiedifici binasayisi",
    "lon": f"{' '.join(LONGITUDE)} x xcoord coordx coordenadax utmx easting pointx",
    "lat": f"{' '.join(LATITUDE)} y ycoord coordy coordenaday utmy northing pointy",
    "status": "",  # standing.py reads every column that may tell
}
ROLES = {role: tuple(dict.fromkeys(names.split())) for role, names in _OTHER_NAMES.items()}
"""Each role's other usual names, as `name_key` writes them, best first."""

FACADE_NAMES = ("buildingmaterial", "facadematerial")
"""Columns that give the material of the facade, which is weak evidence of the structure's."""


def role_name(role: str) -> Message:
    """A role as a word of a message."""
    return Message(f"role_{role}")


def column_option(role: str, text: str) -> Message:
    """The option that gives a role its source."""
    return option("column", f"{role}={text}")


def find_sources(names: Iterable[object], given: Mapping[str, str], where: str) -> dict[str, Source]:
    """The source of each role that has one: as `given`, by the role's own name, by a layout, or by a usual name.

    An empty name in `given` turns a role off.
    """
    header = Header([name for name in names if isinstance(name, str)])
    found: dict[str, Source] = {}
    for role, text in given.items():
        if role not in ROLES:
            raise InputError(Message("role_unknown", role=role, hint=near_matches(role, ROLES), roles=list(ROLES)))
        if not text:
            continue
        if (source := header.source(role, text)) is None:
            raise InputError(
                Message(
                    "column_unknown",
                    option=column_option(role, text),
                    where=where,
                    hint=near_matches(text, header.names),
                    columns=header.names,
                )
            )
        # Naming a column does not undo what its layout says of its unit and its codes.
        known = (one for one in header.layout_sources(role) if one.columns == source.columns and not source.unit)
        found[role] = next(known, source)
    for role in (role for role in ROLES if role not in given):
        own, laid_out = header.find(role), list(header.layout_sources(role))
        first = [one for one in laid_out if one.column == own] or ([Source(own)] if own else [])
        if role == "count":  # in most tables a column of that name counts something else
            first = []
        usual = [Source(header.by_key[key]) for key in ROLES[role] if key in header.by_key]
        used = {name for source in found.values() for name in (source.column, *source.added)}
        if free := [one for one in (*first, *laid_out, *usual) if one.column == role or one.column not in used]:
            others = dict.fromkeys(one.column for one in free if one.column != free[0].column)
            found[role] = replace(free[0], others=tuple(others))
    return found


def find_columns(names: Iterable[object], given: Mapping[str, str], where: str) -> dict[str, str]:
    """The first column of each of `find_sources`."""
    return {role: source.column for role, source in find_sources(names, given, where).items()}


def filled_columns(table: pandas.DataFrame, given: Mapping[str, str], where: str) -> list[str]:
    """The columns that may take a role: those with any cell, and those that were `given` one."""
    sources = find_sources(table.columns, given, where)
    named = {name for role, source in sources.items() if role in given for name in source.columns}
    filled = town.distinct("filled_columns", (name for name in table.columns if table[name].notna().any()))
    return [name for name in table.columns if name in named or name in filled]


def rival_columns(names: Iterable[object], role: str, found: Mapping[str, str]) -> list[str]:
    """Other columns with one of the role's usual names."""
    keys = (role, *ROLES[role])
    return [name for name in names if isinstance(name, str) and name_key(name) in keys and name not in found.values()]


def _text(value: object) -> str:
    value = unwrapped(value)
    # A column of whole numbers with a gap in it is read as floats.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def texts(column: pandas.Series) -> Texts:
    """A column's cells as trimmed text; "" where they are null."""
    if isinstance(column.dtype, pandas.StringDtype | pandas.CategoricalDtype) or column.dtype.kind in "if":
        codes, distinct = pandas.factorize(column)  # equal cells then share one text
        as_text = str.strip if isinstance(column.dtype, pandas.StringDtype) else _text
        return np.asarray(np.array([*map(as_text, distinct.to_numpy(dtype=object)), ""], dtype=object)[codes])
    return np.array([_text(value) for value in column.astype(object).where(column.notna(), "")], dtype=object)


def parsed(cells: Texts, parse: Callable[[str], float | None]) -> Floats:
    """Cells as numbers, NaN where `parse` finds none. Each distinct text is parsed once."""
    codes, distinct = pandas.factorize(cells)
    return np.asarray(np.array([parse(text) for text in distinct], dtype=float)[codes])
