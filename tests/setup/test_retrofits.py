"""Named retrofits, and what a retrofit costs."""

import numpy as np
import pytest
from support import blocks

import quakeward as qw
from quakeward.capacity.library import library
from quakeward.files.toml import validated
from quakeward.inventory.prepare import prepare
from quakeward.messages import RunLog
from quakeward.setup.load_inventory import load_typologies
from quakeward.setup.options import Options
from quakeward.setup.retrofit import retrofit_costs, retrofitted
from quakeward.setup.retrofit_entry import Retrofit, named_retrofits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOWN = blocks([0] * 4, ["URML-pre", "C3M-pre", "URML-pre 30% + W1-high 70%", "C1L-high"]).assign(
    n_buildings=[2, 1, 1, 1]
)
FLOOR = np.array([200, np.nan, 100, 50])
TYPING = load_typologies(Options())


def codes(messages):
    return [message.code for message in messages]


def costs(*entries, median=False):
    log, inventory = RunLog(), prepare(TOWN, TYPING, {}, RunLog())
    retrofits = [Retrofit(strength=2, **entry) for entry in entries]
    return retrofit_costs(inventory, retrofits, TYPING, None, FLOOR, log, median).tolist(), log


def test_a_price_is_paid_for_each_building_or_square_metre_that_is_changed():
    masonry = {"where": {"typology": "URML-pre"}, "cost": 1000}
    cost, log = costs(masonry)
    assert cost == pytest.approx([2000, 0, 300, 0]) and codes(log.notes) == ["retrofit_cost_shared"]
    assert costs(masonry, median=True)[0] == [2000, 0, 0, 0]
    cost, log = costs(masonry, {"cost_per_m2": 10})
    assert cost == pytest.approx([4000, np.nan, 1300, 500], nan_ok=True)
    assert codes(log.warnings) == ["retrofit_without_floor"]


def test_no_price_is_invented():
    cost, log = costs({"cost": 5}, {"where": {"typology": "C3M-pre"}})
    assert cost == pytest.approx([10, np.nan, 5, 5], nan_ok=True) and codes(log.warnings) == ["retrofit_unpriced"]


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        ({"name": "reinforced-plastre"}, "did you mean reinforced-plaster"),
        ({"strength": 2, "cost": 1, "cost_per_m2": 1}, "not both"),
        ({"strength": 2, "cost": 0}, "greater than 0"),
        ({"cost": 5}, "give a new typology"),
    ],
)
def test_a_faulty_entry_is_refused(entry, reason):
    with pytest.raises(qw.InputError, match=reason):
        validated(entry, Retrofit, "retrofit")


def test_a_name_gives_the_factors_that_are_not_given_and_is_stored_with_them():
    retrofit = Retrofit(name="Moderate code", strength=1.2)
    assert (retrofit.name, retrofit.strength, retrofit.ductility) == ("moderate-code", 1.2, 1.5)
    assert Retrofit(**retrofit.model_dump()) == retrofit


@pytest.mark.parametrize("name", ["moderate-code", "high-code", "wood-moderate-code"])
def test_the_factors_of_a_design_level_are_the_step_between_its_curves(name):
    entry, level, curves = named_retrofits()[name], name.split("-")[-2], {k: v.long for k, v in library().items()}
    stems = [key[:-4] for key in curves if key.endswith("-pre") and key.startswith(entry.classes)]
    pairs = [(curves[f"{stem}-pre"], curves[f"{stem}-{level}"]) for stem in stems if f"{stem}-{level}" in curves]
    steps = [(b.ultimate_force / a.ultimate_force, b.ultimate_displacement / a.ultimate_displacement) for a, b in pairs]
    assert np.median(steps, axis=0).ravel() == pytest.approx([entry.strength, entry.ductility], abs=0.005)


@pytest.mark.parametrize(
    ("entry", "unfit"),
    [
        ({"name": "reinforced-plaster", "where": {"typology": "URML-pre"}}, []),
        ({"name": "reinforced-plaster"}, [["C1L-high", "C3M-pre", "W1-high"]]),
        ({"name": "moderate-code"}, [["C1L-high", "URML-pre", "W1-high"]]),
    ],
)
def test_a_named_retrofit_is_called_rough_and_warns_of_other_buildings(entry, unfit):
    retrofitted(prepare(TOWN, TYPING, {}, RunLog()), [Retrofit(**entry)], TYPING, None, log := RunLog())
    assert codes(log.notes) == ["retrofit_named"]
    assert [warning.fields["typologies"] for warning in log.warnings] == unfit


def test_each_retrofit_saves_money_and_lives_on_what_it_is_for():
    entries = [("URML-pre", {"name": "grout-injection"}), ("URMM-pre", {"name": "reinforced-plaster"})]
    entries += [("C3M-pre", {"name": "moderate-code"}), ("C1M-pre", {"name": "high-code"})]
    entries += [("W1-pre", {"name": "wood-moderate-code"}), ("URML-low", {"typology": "RM1L-moderate"})]
    town = blocks([0] * len(entries), [name for name, _ in entries])
    options = {"spectrum": "ec8:ag=0.3,soil=B", "cost_per_m2": 1000, "occupants_per_m2": 0.03, "samples": 32}
    before = qw.assess(town, **options).buildings
    retrofits = [{"where": {"typology": name}, **entry} for name, entry in entries]
    after = qw.assess(town, retrofit=retrofits, **options).buildings
    for measure in ("cost", "deaths"):
        assert ((after[measure] > 0) & (after[measure] < before[measure])).all()
