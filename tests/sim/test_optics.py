import numpy as np
import pytest

from support import flat, plan_of, random_frames
from support.designs import preset_plan
from tconkit.design import InputError
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.optics.still import Still

SQUARE_LAW = {"panel": {"kind": "oled", "gamma": 2, "burn_in": 0}}


def light_of(plan, frame, view=0, off=(), pins=None):
    still = Still(plan, frame, pins or {})
    return still.see(still.panel.views[view], frozenset(off)).light


@pytest.mark.parametrize(
    ("keys", "high_share"),
    [
        ({"layout": "checker"}, 1 / 2),
        ({"layout": "columns", "weights": [1, 3]}, 1 / 4),
        ({"layout": "rows", "weights": [3, 1]}, 3 / 4),
        ({"layout": "frames", "sequence": "HHL"}, 2 / 3),
        ({"layout": "frames", "out_fps": 72}, 1 / 2),
    ],
)
def test_members_are_averaged_in_light(tmp_path, keys, high_share):
    (path := tmp_path / "pairs.csv").write_text("".join(f"{g},0,15\n" for g in range(16)))
    stage = {"kind": "pair", "table": str(path), **keys}
    plan = plan_of(stage, width=5, height=3, bits=4, tables=SQUARE_LAW)
    assert light_of(plan, flat(plan, 6)).shape == (3, 5, 3)
    np.testing.assert_allclose(light_of(plan, flat(plan, 6)), high_share, atol=1e-6)
    np.testing.assert_allclose(light_of(plan, flat(plan, 6), off=["pair"]), 0.16, atol=1e-6)


def test_frc_is_averaged_over_time_in_light():
    plan = plan_of({"kind": "frc"}, bits=4, tables=SQUARE_LAW)
    # Code 5 is 1.25 of 3: code 2 in one frame of four, and code 1 in the others.
    np.testing.assert_allclose(light_of(plan, flat(plan, 5)), (4 / 9 + 3 / 9) / 4, atol=1e-6)
    np.testing.assert_allclose(light_of(plan, flat(plan, 5), off=["frc"]), 1 / 9, atol=1e-6)


def test_the_va_panel_washes_out_from_the_side_and_pairs_help():
    plan = plan_of({"kind": "pair"})
    (front_off, front_on), (side_off, side_on) = (
        [light_of(plan, flat(plan, 128), view, off).mean() for off in (["pair"], [])]
        for view in (0, 1)
    )
    assert [front_off, front_on] == pytest.approx([(128 / 255) ** 2.2] * 2, abs=0.002)
    assert side_off > 2 * front_off
    assert side_on - front_on < (side_off - front_off) / 2


@pytest.mark.parametrize(
    ("panel", "sigma"),
    [({}, 0.8), ({"light_spread": 1.5}, 1.5), ({"light_spread": "spot.csv"}, 1.2)],
)
def test_a_still_is_lit_by_the_spread_of_the_panel_s_lamps(panel, sigma, tmp_path):
    if panel.get("light_spread") == "spot.csv":
        rows = (f"{d:g},{np.exp(-((d / sigma) ** 2) / 2):g}\n" for d in np.arange(0, 6, 0.05))
        (path := tmp_path / "spot.csv").write_text("distance,light\n" + "".join(rows))
        panel = {"light_spread": str(path)}
    stage = {"kind": "backlight", "zones": [8, 1], "compensate": False}
    plan = plan_of(stage, width=64, tables={"panel": panel})
    frame = flat(plan, 0)
    frame[:, :8] = 255
    # The white zone and its neighbour are at full duty, and the others at the floor.
    duties = np.array([1, 1, *[0.1] * 6])
    weights = np.exp(
        -(((np.arange(64)[:, None] + 0.5) / 8 - np.arange(8) - 0.5) ** 2) / 2 / sigma**2
    )
    kept = light_of(plan, frame) / light_of(plan, frame, off=["backlight"])
    np.testing.assert_allclose(kept[0, :, 0], weights @ duties / weights.sum(axis=1), atol=0.002)


def test_the_panel_s_spread_is_the_stage_s_unless_it_is_given():
    def strays(**panel):
        stage = {"kind": "backlight", "zones": [16, 1], "light_spread": 1.5}
        plan = plan_of(stage, width=128, tables={"panel": panel}, format=2)
        frame = flat(plan, 60)
        frame[:, :16] = 255
        return abs(light_of(plan, frame) / light_of(plan, frame, off=["backlight"]) - 1)[
            :, 16:
        ].max()

    assert strays() < 0.1 and strays(light_spread=0.6) > 0.3


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        ({"light_spread": 1, "kind": "oled"}, "has no backlight; remove the key"),
        ({"light_spread": 0}, "light_spread"),
        ({"light_spread": "nowhere.csv"}, "light_spread.*nowhere.csv"),
    ],
)
def test_a_spread_that_makes_no_sense_is_refused(panel, message):
    with pytest.raises(InputError, match=message):
        plan_of(tables={"panel": panel})


def test_each_view_of_a_transflective_cell_sets_the_backlight_pin():
    plan = plan_of({"kind": "transflective"}, bits=6)
    white, pins = flat(plan, 63), {"backlight_on": 1}
    assert light_of(plan, white, 0) == pytest.approx(1)
    assert light_of(plan, white, 1, pins=pins) == pytest.approx(1, abs=0.002)
    assert light_of(plan, white, 1, off=["transflective"]).max() < 0.2


def test_headroom_restores_a_measured_loss(tmp_path):
    np.save(tmp_path / "flat.npy", [[150, 140]])
    np.save(tmp_path / "map.npy", [[0, 255 * ((150 / 140) ** (1 / 2.2) - 1)]])
    stage = {"kind": "compensate", "map": str(tmp_path / "map.npy"), "block": [4, 4]}
    stage |= {"overflow": "extend", "frac_bits": 3}
    for panel in ({"flat_field": str(tmp_path / "flat.npy")}, {}):
        plan = plan_of(stage, tables={"panel": panel})
        off = light_of(plan, flat(plan, 255), off=["compensate"])
        np.testing.assert_allclose(off[0, :, 0], [1] * 4 + [140 / 150] * 4, atol=0.001)
        np.testing.assert_allclose(light_of(plan, flat(plan, 255)), 1, atol=0.001)
        assert Still(plan, flat(plan, 0), {}).wear.is_inferred == (not panel)


def test_an_led_matrix_is_linear():
    plan = plan_of(tables={"output": {"kind": "hub75"}})
    np.testing.assert_allclose(light_of(plan, flat(plan, 51)), 0.2, atol=1e-6)


def test_a_still_is_where_the_model_settles():
    stages = {"kind": "backlight", "zones": [2, 2]}, {"kind": "stretch", "smoothing": 0.75}
    plan = plan_of(*stages, width=24, height=16)
    frame, model = random_frames(plan, 1)[0] // 2, PipelineModel(plan)
    settled = [model.push(frame) for _ in range(120)][-1][0]
    still = Still(plan, frame, {})
    visits = still.see(still.panel.views[0], frozenset()).visits
    np.testing.assert_array_equal(visits["output"].after, settled)


def test_the_demo_s_text_is_drawn_from_every_pixel():
    plan = preset_plan("lcd")
    assert Still(plan, flat(plan, 100), {}).draws_whole


def test_a_large_picture_is_sampled_with_its_map_in_place(tmp_path):
    np.save(tmp_path / "map.npy", [[0, 1, 2], [3, 4, 5]])
    stage = {"kind": "compensate", "map": str(tmp_path / "map.npy"), "block": [1280, 540]}
    plan = plan_of({"kind": "pair", "layout": "columns"}, stage, width=1920, height=1080)
    still = Still(plan, flat(plan, 100), {})
    visit = still.see(still.panel.views[0], frozenset(["pair"])).visits["compensate"]
    assert still.picture.shape == (360, 640, 3)
    added = (visit.after - visit.before)[..., 0]
    assert added[np.ix_([179, 180], [425, 428, 851, 854])].tolist() == [[0, 1, 1, 2], [3, 4, 4, 5]]


@pytest.mark.parametrize(
    "later",
    [
        {"kind": "store", "out_fps": 90},
        {"kind": "store", "out_fps": 120},
        {"kind": "pair", "layout": "frames", "out_fps": 240, "max_spread": 0},
    ],
)
def test_a_change_of_rate_keeps_the_mean_of_frc(later):
    plan = plan_of({"kind": "frc", "pattern": "plain"}, later, bits=4, tables=SQUARE_LAW)
    frame, model = flat(plan, 5), PipelineModel(plan)
    long_run = np.array([shown for _ in range(16) for shown in model.push(frame)])
    np.testing.assert_allclose(light_of(plan, frame), ((long_run / 3) ** 2).mean(axis=0), atol=1e-6)
