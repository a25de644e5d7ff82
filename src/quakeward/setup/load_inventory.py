"""Loading what a run's options name."""

import geopandas

from quakeward.capacity.catalogue import Catalogue
from quakeward.errors import InputError
from quakeward.files.kinds import given_to
from quakeward.inventory.classification.assignment import TypologyAssigner
from quakeward.inventory.classification.mapping import LabelMapping
from quakeward.inventory.classification.rules import load_rules
from quakeward.inventory.pieces import InventoryPieces
from quakeward.inventory.readers.read import read_town
from quakeward.setup.options import Options, Scenario


def load_typologies(options: Options, catalogue: Catalogue | None = None) -> TypologyAssigner:
    """The typologies, mapping and rules."""
    with given_to("typologies", *options.typologies):
        catalogue = catalogue or Catalogue(options.typologies)
    with given_to("mapping", options.mapping):
        mapping = LabelMapping(options.mapping, catalogue) if options.mapping is not None else None
    rules = load_rules(options.region or "generic", catalogue)
    return TypologyAssigner(catalogue, rules, mapping, options.typology, by_position=not options.region)


def buildings_of(scenario: Scenario, pieces: InventoryPieces | None = None) -> geopandas.GeoDataFrame:
    """The inventory, unless it is large and so has gone to `pieces`."""
    if scenario.buildings is None:
        raise InputError("No buildings. Give an inventory file, or the key `buildings` in the scenario file.")
    asked = scenario.crs, scenario.layer, scenario.column, scenario.join, scenario.join_key
    return read_town(scenario.buildings, str(scenario.buildings), *asked, pieces)
