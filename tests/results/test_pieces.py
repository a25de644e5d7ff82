import geopandas.testing
import pandas
import pytest
from support import blocks, stored_in_pieces

import quakeward
from quakeward.api.result import run_of
from quakeward.results.pieces import PieceStore


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stored_run_gives_its_rows_back_and_leaves_nothing(tmp_path):
    town = blocks([0, 30, 60, 90, 120]).assign(tags=[[1], None, {"a": 2}, "b", 3])
    run = run_of(quakeward.assess(town, spectrum="ec8:ag=0.3,ground=B", typology="URML-pre", samples=4))
    with PieceStore(tmp_path) as store:
        stored = stored_in_pieces(run, store, 2)
        assert [piece.rows for piece in stored.pieces()] == [2, 2, 1]
        geopandas.testing.assert_geodataframe_equal(stored.buildings, run.buildings)
        pandas.testing.assert_frame_equal(stored.details, run.details)
    assert not list(tmp_path.iterdir())


def test_a_small_run_clears_away_the_pieces_of_a_killed_one(town, cli):
    (left := town / "out/.quakeward-pieces").mkdir(parents=True)
    (left / "0.tables").write_bytes(b"cut short")
    assert (
        cli("run", "town.gpkg", "--records", "records.csv", "--typology", "W1-high", "--median", "--out", "out").code
        == 0
    )
    assert not left.exists()
