"""`keep_hue`, the rule that eases one channel's pair in each pixel."""

import numpy as np
import pytest

from support import plan_of, rig_of, through, through_model, through_rig
from support.va_panel import FRONT, PANEL, SIDE, VA
from tconkit.boards.host.uploads import outdated_switches, read_upload
from tconkit.design.calibrate.pair import calibrate_pair
from tconkit.design.errors import InputError

KEYS = {"kind": "pair", "keep_hue": True}
SLOW = pytest.mark.slow


def plan_with(keys=(), **video):
    return plan_of({**KEYS, **dict(keys)}, format=2, **video)


def colors(plan, run):
    """Random colours, each `run` pixels wide. A third are pale, and some have equal channels."""
    random, video = np.random.default_rng(1), plan.video
    codes = random.integers(0, video.top + 1, (video.height, -(-video.width // run), 3))
    codes[::3] = (codes[::3] + 3 * codes[::3, :, :1]) // 4
    for row in range(min(3, video.height)):
        codes[row, ::2, row] = codes[row, ::2, row - 1]
    return codes.repeat(run, axis=1)[:, : video.width].astype(np.uint16)


def by_the_manual(params, pixel):
    """The members of each channel, lowest first."""
    side = params.easing.side.tolist()
    (low, _), (mid, middle), (high, highest) = sorted((int(c), n) for n, c in enumerate(pixel))
    place = min((mid - low) * 256 // (high - low), 255) if high > low else 0
    short = side[low] + (side[high] - side[low]) * place // 256 - side[mid]
    channel, level = (middle, short // 4) if short >= 0 else (highest, (-short - 1) // 2)
    members = params.table[np.arange(3), :, pixel]
    members[channel] = params.easing.tuples[0, min(level, 15), :, pixel[channel]]
    return members


@pytest.mark.parametrize("engine", ["model", "verilator"])
def test_each_pixel_follows_the_rule(engine):
    plan = plan_with({"layout": "columns"}, width=40, height=12, bus="none")
    params, picture = plan.stages[0].params, colors(plan, 1)
    wanted = np.array([by_the_manual(params, pixel).T[::-1] for pixel in picture.reshape(-1, 3)])
    plain = params.table[np.arange(3), ::-1, picture.reshape(-1, 3)].swapaxes(1, 2)
    assert (wanted != plain).any(axis=(1, 2)).mean() > 0.3
    assert (through(engine, plan, [picture]).reshape(wanted.shape) == wanted).all()


@pytest.mark.parametrize("keys", [{}, {"layout": "rows", "weights": [1, 2]}, {"members": 3}])
def test_each_level_keeps_the_front_and_is_a_code_brighter_from_the_side(keys):
    params = plan_with(keys).stages[0].params
    (tuples,) = params.easing.tuples
    front, side = (np.average(curve[tuples], 1, params.weights) for curve in (FRONT, SIDE))
    assert np.abs(np.interp(front, FRONT, range(256)) - range(256)).max() <= 0.5
    rises = 255 * (side ** (1 / 2.2) - side[0] ** (1 / 2.2))
    # These grays have the room for all levels.
    assert np.abs(rises[:, 50:130] - np.arange(16)[:, None]).max() < 1.5
    assert rises.min() > -0.5


def test_eased_tuples_keep_to_max_spread():
    assert np.ptp(plan_with({"max_spread": 40}).stages[0].params.easing.tuples, axis=2).max() == 40


def test_grays_keep_the_table_s_pairs():
    ramp = np.arange(256, dtype=np.uint16).repeat(3).reshape(1, 256, 3)
    shown = (
        through_model(plan_with({"layout": "rows", "keep_hue": on}, width=256, height=1), [ramp])
        for on in (True, False)
    )
    assert np.array_equal(*shown)


@pytest.mark.parametrize(
    ("keys", "lanes", "bits"),
    [
        ({}, 1, 6),
        pytest.param({"members": 3}, 2, 5, marks=SLOW),
        pytest.param({}, 8, 4, marks=SLOW),
    ],
)
def test_the_checker_s_rtl_is_the_model_and_the_register_turns_it_off(keys, lanes, bits):
    video = {"width": 61, "height": 9, "bits": bits, "pixels_per_clock": lanes}
    plan = plan_with(keys, **video)
    frames = [colors(plan, 6)]
    without = through_model(plan_with({**keys, "keep_hue": False}, **video), frames)
    wanted = through_model(plan, frames)
    assert (wanted != without).any()
    with rig_of(plan) as rig:
        assert (through_rig(rig, frames) == wanted).all()
        rig.write("pair.keep_hue", 0)
        assert (through_rig(rig, frames) == without).all()
        rig.write("pair.keep_hue", 1)
        rig.write("pair.bypass", 1)
        assert (through_rig(rig, frames) == frames).all()


@SLOW
def test_pairs_in_time_on_channels_with_curves_of_their_own(tmp_path):
    columns = [VA[:, 0], *[FRONT] * 3, SIDE**1.1, SIDE, SIDE**0.9]
    header = "gray,front_r,front_g,front_b,side_r,side_g,side_b"
    np.savetxt(tmp_path / "a.csv", np.transpose(columns), "%g", ",", header=header, comments="")
    keys = {"layout": "frames", "response": False, "opposed": "data-line"}
    keys["measurements"] = str(tmp_path / "a.csv")
    plan = plan_with(keys, width=24, height=6, bits=6, pixels_per_clock=4)
    assert len(plan.stages[0].params.easing.tuples) == 3
    frames = [colors(plan, 1)] * 2
    wanted = through_model(plan, frames)
    assert (through("verilator", plan, frames)[:2] == wanted[:2]).all()


def test_a_given_table_is_eased_as_a_solved_one_is(tmp_path):
    calibrate_pair(PANEL).save(tmp_path / "pairs.csv")
    files = {"table": str(tmp_path / "pairs.csv"), "measurements": str(PANEL)}
    given, solved = (plan_with(keys).stages[0].params.easing for keys in (files, {}))
    assert (given.tuples == solved.tuples).all()
    with pytest.raises(InputError, match="keep_hue: it needs the curves"):
        plan_with({"table": files["table"]})


@pytest.mark.parametrize(("solver", "switches"), [("color", []), ("gray", ["pair.keep_hue"])])
def test_loading_another_table_turns_it_off(solver, switches, tmp_path):
    calibrate_pair(PANEL, solver=solver).save(tmp_path / "pairs.csv")
    plan = plan_with()
    entry = plan.registers["pair.table"]
    words, *_ = read_upload(plan, entry, tmp_path / "pairs.csv")
    assert outdated_switches(plan, entry, words) == switches


@pytest.mark.parametrize(
    ("keys", "bits", "message"),
    [({"detail": False}, 8, "set detail = true"), ({}, 12, "at most 10 bits")],
)
def test_what_it_cannot_do_is_refused(keys, bits, message):
    with pytest.raises(InputError, match=message):
        plan_with(keys, bits=bits)
