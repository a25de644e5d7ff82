"""Answers gathered over pieces against numpy's on the whole."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from quakeward import town
from quakeward.messages import RunLog
from quakeward.town.rounds import PiecesDisagreeError, Rounds
from quakeward.town.shelf import Shelf


def settled(pieces, step):
    with tempfile.TemporaryDirectory() as folder, Shelf(Path(folder)) as shelf:
        rounds = Rounds(list(map(len, pieces)), shelf).until_settled(lambda at: step(np.array(pieces[at], float)))
        return [list(results) for results in rounds][-1]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(strategies.lists(strategies.lists(strategies.integers(0, 9), min_size=1, max_size=4), min_size=1, max_size=4))
def test_answers_that_hang_on_answers_are_the_wholes(pieces):
    def step(values):
        values = values / 3 if town.median_above("unit", values, 4.5) else values
        below = values < town.greatest("most", values)
        ranks = town.gathered("ranks", RunLog(), lambda _, all_below: all_below.cumsum(), below)
        return town.count("below", below), ranks[town.own_rows(len(values))].tolist()

    whole = np.concatenate(pieces)
    below, found = whole < whole.max(), settled(pieces, step)
    assert {count for count, _ in found} == {below.sum()}
    assert [rank for _, ranks in found for rank in ranks] == below.cumsum().tolist()
    assert set(settled(pieces, lambda one: town.median_above("unit", one, 4.5))) == {np.median(whole) > 4.5}


def test_an_error_counts_only_under_the_final_answers():
    def step(values):
        if not town.has("any", values > 0):
            raise ValueError("nothing")
        return len(values)

    assert settled([[0], [0, 1]], step) == [1, 2]
    with pytest.raises(ValueError, match="nothing"):
        settled([[0], [0, 0]], step)


def test_a_question_that_only_some_pieces_ask_is_noticed():
    with pytest.raises(PiecesDisagreeError):
        settled([[0], [1]], lambda values: values.any() and town.count("some", values > 0))
