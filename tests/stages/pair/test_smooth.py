"""Tables that are solved as a whole."""

import numpy as np
import pytest

from support import plan_of
from support.va_panel import FRONT, PANEL, SIDE
from tconkit.design.calibrate.pair import calibrate_pair
from tconkit.design.stages.pair import smooth
from tconkit.design.stages.pair.solver import PanelCurves, modelled_va_panel, solve_pairs


def gain_within_limits(table, weights=None, front=FRONT, side=SIDE):
    """The share of the side gap that is gone, once every limit is seen to hold."""
    table, grays = table.astype(int), np.arange(len(front))
    ahead, aside = (np.average(curve[table], 0, weights) for curve in (front, side))
    assert (np.diff(table, axis=0) >= 0).all()
    assert ((table[0] <= grays) & (grays <= table[-1])).all()
    assert table[:, [0, -1]].tolist() == [[0, grays[-1]]] * len(table)
    assert np.abs(np.interp(ahead, front, grays) - grays).max() <= 0.5
    assert np.abs(np.diff(table)).max() <= 8
    assert (np.diff(aside) - np.diff(side).clip(0)).max() <= 0.008 * 255 / grays[-1]
    assert np.diff(aside).min() >= min(np.diff(side).min(), 0) - 1e-12
    return 1 - np.linalg.norm(aside - front) / np.linalg.norm(side - front)


def solved(front, *sides, members=2):
    curves = PanelCurves(np.array([front] * 3), np.array([[side] * 3 for side in sides]))
    return solve_pairs(curves, [1] * members, smooth=True)[0]


@pytest.mark.parametrize(
    ("keys", "goal"),
    [
        ({}, 0.55),
        ({"members": 3}, 0.72),
        ({"members": 4, "layout": "rows"}, 0.80),
        ({"layout": "columns", "weights": [1, 2]}, 0.60),
        ({"max_spread": 128}, 0.40),
        ({"solver": "color"}, 0.44),
        ({"solver": "color", "members": 3}, 0.63),
        ({"solver": "color", "max_spread": 128}, 0.35),
    ],
)
def test_the_stage_s_table_has_no_jumps_and_keeps_its_gain(keys, goal):
    params = plan_of({"kind": "pair", "smooth": True, **keys}).stages[0].params
    assert gain_within_limits(params.table[0], params.weights) >= goal
    assert np.ptp(params.table, axis=1).max() <= keys.get("max_spread", 255)


def test_the_side_curve_bends_less_than_the_limits_alone_ask(monkeypatch):
    def unevenness():
        side = SIDE[solved(FRONT, SIDE)].mean(axis=0)
        return np.std(np.diff(side[130::8]) / np.diff(FRONT[130::8]))

    eased = unevenness()
    monkeypatch.setattr(smooth, "_BEND_COST", 0)
    assert eased < 0.8 * unevenness()


def test_without_the_key_each_gray_is_solved_by_itself():
    table = plan_of({"kind": "pair"}).stages[0].params.table.astype(int)
    assert np.abs(np.diff(table)).max() > 100


@pytest.mark.parametrize(("members", "goal"), [(2, 0.55), (3, 0.72)])
def test_calibration_gives_a_smooth_table(members, goal):
    _, *table = calibrate_pair(PANEL, weights=[1] * members, solver="gray").content.values()
    assert gain_within_limits(np.array(table)) >= goal


@pytest.mark.parametrize("bits", [2, 4, 6, 10, pytest.param(12, marks=pytest.mark.slow)])
def test_every_depth_keeps_the_limits(bits):
    curves = modelled_va_panel(bits)
    table = solve_pairs(curves, smooth=True)[0]
    gain = gain_within_limits(table, None, curves.front[0], curves.side[0, 0])
    assert gain >= (0.55 if bits > 2 else 0)


def test_the_limits_hold_at_every_angle():
    table = solved(FRONT, SIDE, FRONT**0.6)
    assert min(gain_within_limits(table, side=side) for side in (SIDE, FRONT**0.6)) > 0.4


def test_a_panel_whose_side_curve_falls_still_gains():
    side = np.interp(range(256), np.linspace(0, 255, 9), [0, 30, 60, 45, 35, 50, 70, 85, 100]) / 100
    assert gain_within_limits(solved(FRONT, side), side=side) > 0.4


@pytest.mark.parametrize("members", [2, 3])
@pytest.mark.parametrize(("rounds", "goal"), [(16, 0.4), (2, -1e-9)])
def test_uneven_steps_cost_gain_but_break_no_limit(monkeypatch, members, rounds, goal):
    # With too few rounds to mend every step, the search must fall back on narrower tuples.
    monkeypatch.setattr(smooth, "_MOST_ROUNDS", rounds)
    steps = np.diff([FRONT, SIDE]) * np.random.default_rng(1).uniform(0.2, 1.8, (2, 255))
    front, side = np.pad(steps.cumsum(axis=1) / steps.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
    assert gain_within_limits(solved(front, side, members=members), None, front, side) > goal


def test_a_given_table_that_jumps_is_pointed_out(tmp_path):
    stage = {"kind": "pair", "table": str(tmp_path / "pairs.csv")}
    calibrate_pair(PANEL, smooth=False, solver="gray").save(tmp_path / "pairs.csv")
    assert plan_of(stage).warnings == []
    (warning,) = plan_of({**stage, "smooth": True}).warnings
    assert "pairs.csv is used as it is, and jumps by 149 codes from gray" in warning
    calibrate_pair(PANEL).save(tmp_path / "pairs.csv")
    assert plan_of({**stage, "smooth": True}).warnings == []
