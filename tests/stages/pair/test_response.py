"""Pairs in time on a slow panel, judged on a cell that is stepped through apart from the solver."""

import re

import numpy as np
import pytest

from support import flat, plan_of, through_model
from support.designs import preset_plan
from support.liquid_crystal import trace, write_times
from tconkit.design.errors import InputError
from tconkit.design.stages.pair.solver import modelled_va_panel
from tconkit.sim.report import Report

FRAMES = {"kind": "pair", "layout": "frames"}
SOLVED = {**FRAMES, "response": "modelled", "smooth": True}
GRAYS = np.arange(256)
FRONT, SIDE = modelled_va_panel(8).front[0], modelled_va_panel(8).side[0, 0]


def seen(params):
    """Each gray's mean front light as a real gray, and its side light, once settled."""
    frames = [params.table[0, member] for member in params.sequence]
    grays = np.array(list(trace(frames * 50, params.output.fps))[-len(frames) :])
    front, side = (np.interp(grays, GRAYS, curve).mean(axis=(0, 1)) for curve in (FRONT, SIDE))
    return 255 * front ** (1 / 2.2), side


def closed(side):
    return 1 - np.linalg.norm(side - FRONT) / np.linalg.norm(SIDE - FRONT)


@pytest.mark.parametrize(
    ("preset", "solver", "least"),
    [
        ("lcd-90hz", "gray", 0.09),
        ("lcd-120hz", "gray", 0.06),
        # For the sake of hue, the default gives up as much as a fifth of that.
        ("lcd-90hz", "color", 0.072),
        ("lcd-120hz", "color", 0.048),
    ],
)
def test_the_presets_keep_the_front_and_the_limits_on_steps(preset, solver, least):
    fps = preset_plan(preset).stages[0].params.output.fps
    params = plan_of({**SOLVED, "out_fps": fps, "solver": solver}).stages[0].params
    front, side = seen(params)
    assert abs(front - GRAYS).max() < 1
    assert closed(side) > least
    assert abs(np.diff(params.table.astype(int))).max() <= 8
    assert (np.diff(side) - np.diff(SIDE)).max() < 0.008
    assert np.diff(side).min() > -1e-4


def test_without_the_key_mid_grays_are_far_too_dark():
    assert (seen(plan_of(FRAMES).stages[0].params)[0] - GRAYS).min() < -40


@pytest.mark.parametrize("sequence", ["HHLL", "HHL", pytest.param("HML", marks=pytest.mark.slow)])
def test_other_sequences(sequence):
    front, side = seen(plan_of({**SOLVED, "sequence": sequence, "out_fps": 120}).stages[0].params)
    assert abs(front - GRAYS).max() < 1
    assert closed(side) > 0.06


@pytest.mark.slow
def test_deep_video_keeps_its_pairs():
    table = plan_of(SOLVED, bits=10).stages[0].params.table[0].astype(int)
    assert np.ptp(table[:, 384]) > 600
    assert abs(np.diff(table)).max() <= 8


def test_a_fast_measured_panel_gains_nearly_as_one_that_follows_at_once(tmp_path):
    path = write_times(tmp_path / "fast.csv", (0, 128, 255), lambda a, b: 0.11)
    plan = plan_of({**SOLVED, "response": path})
    assert plan.panel.response.source == "fast.csv"
    assert "flash" not in str(plan.warnings)
    assert closed(SIDE[plan.stages[0].params.table[0]].mean(axis=0)) > 0.5


@pytest.mark.parametrize("stage", [SOLVED, FRAMES], ids=["solved", "instant"])
def test_the_report_gives_what_is_really_left(stage):
    plan = plan_of(stage)
    report, frame = Report(plan, {}), flat(plan, 100)
    report.add_input(frame)
    report.add_output(through_model(plan, [frame])[0])
    part = report.parts({"engine": "model"})["block-pair"]
    gain, error = (
        float(re.match(r"[-\d.]+", part.figures[name])[0])
        for name in ("gap closed from the side", "worst error from the front")
    )
    front, side = seen(plan.stages[0].params)
    assert error == pytest.approx(abs(front - GRAYS).max(), abs=0.3)
    assert gain < 10
    if stage is SOLVED:
        assert gain == pytest.approx(100 * closed(side), abs=0.5)
    # The last picture is the one from the front, with the stage on.
    assert abs(part.pictures[-1].pixels - front[100]).max() < 1.5


def test_a_table_that_does_not_suit_the_response_is_warned_of(tmp_path):
    rows = (f"{gray},{max(2 * gray - 63, 0)},{min(2 * gray, 63)}\n" for gray in range(64))
    (path := tmp_path / "pairs.csv").write_text("".join(rows))
    output = {"kind": "stream", "polarity_pin": True}
    stage = {**FRAMES, "table": str(path), "response": "modelled"}
    (warning,) = plan_of(stage, tables={"output": output}, bits=6).warnings
    assert re.search(r"pairs\.csv is used as it is.*off by up to \d+ codes", warning)


def test_overdrive_behind_it_is_warned_of():
    (warning,) = plan_of(SOLVED, {"kind": "overdrive"}, bits=4).warnings
    assert "overdrive does not pass them all on alike; keep one of them" in warning


def test_the_key_belongs_to_the_frames_layout():
    with pytest.raises(InputError, match='response: it belongs to layout = "frames"'):
        plan_of({"kind": "pair", "response": "modelled"})
