"""A modelled panel ages, is driven and sensed only through the pins, and is even again."""

from pathlib import Path

import numpy as np
import pytest

from support import flat, plan_of, rig_of, through_rig
from support.crossings import settling_late
from support.raster import lit_frames, modeline
from tconkit.design.params import Pin
from tconkit.gen.templating import render
from tconkit.sim.taps import Companion

WIDTH, HEIGHT = 4, 6
EFFICIENCY = np.random.default_rng(1).uniform(0.85, 1, (HEIGHT, WIDTH, 3)).round(4)
EFFICIENCY[0, 0] = 1
SENSED = {"kind": "compensate", "sense": "blank", "bands": [80, 160], "frac_bits": 2}
EXACT = {**SENSED, "interpolate": True, "method": "exact"}
LINEAR = {"kind": "gamma", "exponent": 2.2, "out_bits": 12}
DRIVERS = {"kind": "drivers", "modeline": modeline(WIDTH, HEIGHT, lines=12)}
SUBFRAME = {"kind": "subframe", "levels": [16, 16, 16], "unit_cycles": 1, "sense_cycles": 40}
SLOW = pytest.mark.slow
DESIGNS = [
    pytest.param([SENSED], DRIVERS, id="drivers"),
    pytest.param([{**SENSED, "int_bits": "follow"}, LINEAR], SUBFRAME, id="subframe"),
    pytest.param([EXACT], {**DRIVERS, "bottom_up": True}, id="drivers-up", marks=SLOW),
    pytest.param([{**EXACT, "int_bits": "follow"}, LINEAR], SUBFRAME, id="exact", marks=SLOW),
    pytest.param(
        [SENSED, {"kind": "store"}, LINEAR],
        {**SUBFRAME, "emission": "rolling", "bottom_up": True, "lock": True},
        id="rolling-up",
        marks=SLOW,
    ),
]


def panel_rig(stages, output, is_late=False, **options):
    plan = plan_of(*stages, width=WIDTH, height=HEIGHT, bus="none", tables={"output": output})
    params = plan.output.params
    is_drivers = output["kind"] == "drivers"
    own = ("sense_", "test_", "tft_", "subframe_", "aclk", "pixel_clk")
    pins = [pin for pin in plan.ports() if pin.name.startswith(own)]
    verilog = render(
        Path(__file__).parents[1] / "support" / "aged_panel.v.j2",
        pins=pins,
        kind=output["kind"],
        width=WIDTH,
        height=HEIGHT,
        efficiency=EFFICIENCY.ravel(),
        upward=output.get("bottom_up"),
        is_rolling=int("emission" in output),
        data_bits=4,
        top=params.input.white_code if is_drivers else 15,
        exponent=2.2 if is_drivers else 1,
    )
    faults = {
        "asked_while_driven": "sensing is asked for while the panel is lit or written",
        "other_row_changed": "a test row shows, or two gates are open",
    }
    widths = {"seen": 16, "lit_rows": 16, "writes_of_light": 32, "rows_sampled": 16}
    extra = [
        Pin(name, "out", bits, "") for name, bits in (widths | dict.fromkeys(faults, 1)).items()
    ]
    extra += [Pin("has_sensor", "in", 1, "", idle=1), Pin("look_at", "in", 16, "")]
    panel = Companion("_aged_panel", verilog, tuple(pin.name for pin in pins), tuple(extra), faults)
    verilog = settling_late(plan) if is_late else None
    return rig_of(plan, companions=(panel,), verilog=verilog, **options)


def glass(rig):
    def seen(place):
        rig.poke("look_at", place)
        return rig.peek("seen")

    return np.reshape([seen(place) for place in range(EFFICIENCY.size)], EFFICIENCY.shape)


def effective_grays(rig, gray):
    """What the aged panel makes of a flat `gray`, from the codes at its pins."""
    video = rig.plan.output.params.input
    for _ in range(2):
        rig.shown.clear()
        frames = through_rig(rig, [flat(rig.plan, gray)] * 8)
    share = frames[frames.any(axis=(1, 2, 3))][-1] / video.white_code
    light = EFFICIENCY * share ** (1 if rig.plan.output.params.is_linear else 2.2)
    return 255 * light ** (1 / 2.2)


@pytest.mark.parametrize(("stages", "output"), DESIGNS)
def test_a_panel_is_even_again_after_sensing_in_its_blanks(stages, output):
    assert_evens_out(stages, output)


@SLOW
def test_it_is_so_with_synchronisers_that_settle_late():
    assert_evens_out([SENSED], DRIVERS, is_late=True)


def assert_evens_out(stages, output, **options):
    with panel_rig(stages, output, pins={"has_sensor": 0}, **options) as rig:
        assert rig.plan.warnings == []
        grays = rig.plan.stages[0].params.sensing.grays
        assert np.searchsorted([80, 160], grays, "right").tolist() == [0, 1, 2]
        assert all(np.ptp(effective_grays(rig, gray)) > 0.06 * gray for gray in grays)
        rig.poke("has_sensor", 1)
        pictures = lit_frames(rig.plan, 160)
        assert len(through_rig(rig, pictures)) == len(pictures)
        rig.poke("has_sensor", 0)
        if "method" in stages[0]:
            # Every gray is right, and not only those that were sensed.
            for gray in (30, 79, 80, 170, 230):
                assert np.abs(effective_grays(rig, gray) - gray).max() < 0.35
        for gray in grays:
            # Adding the loss once leaves the loss of the loss, of up to 0.5 % here.
            assert np.abs(effective_grays(rig, gray) - gray).max() < 0.4 + 0.005 * gray
        assert not rig.peek("sense_fault")


@SLOW
def test_the_test_row_gets_its_picture_back_before_the_next_frame():
    with panel_rig([{**SENSED, "frac_bits": 0}], DRIVERS) as rig:
        picture = np.zeros((HEIGHT, WIDTH, 3), np.uint16)
        picture[..., 0] = lit_frames(rig.plan, 1)[0, ..., 0]
        for _ in range(60):
            rig.send(picture)
        rows = set()
        while rig.waiting:
            rig.run(1)
            if rig.peek("test_request"):
                row, gray, held = rig.peek("test_row"), rig.peek("test_gray"), glass(rig)
                assert (held[row] == gray).all() and not np.delete(held, row, 0)[..., 1:].any()
                while rig.peek("test_request") or rig.peek("tft_sth") == 0:
                    rig.run(1)
                restored = glass(rig)
                assert not restored[..., 1:].any()
                assert np.abs(restored[row].astype(int) - picture[row]).max() <= 16
                rows.add(row)
        assert rows == set(range(HEIGHT))


@pytest.mark.slow_but("drivers")
@pytest.mark.parametrize(
    ("stages", "output"),
    [*DESIGNS[:2], ([SENSED], {**DRIVERS, "modeline": modeline(WIDTH, HEIGHT, lines=4)})],
)
def test_the_panel_is_dark_through_the_power_off_sweep_and_after_it(stages, output):
    with panel_rig([{**stages[0], "sense": "power-off"}, *stages[1:]], output) as rig:
        through_rig(rig, lit_frames(rig.plan, 2))
        assert rig.peek("rows_sampled") == 0
        rig.monitor.feed = lambda rows: ()
        rig.poke("power_off", 1)
        rig.run(2500)
        emitted = rig.peek("writes_of_light")
        for picture in lit_frames(rig.plan, 300):
            rig.send(picture)
        for _ in range(400):
            rig.run(200)
            assert rig.peek("lit_rows") <= 1
        assert rig.peek("power_off_ready")
        assert rig.peek("rows_sampled") == 3 * HEIGHT
        assert rig.peek("writes_of_light") == emitted
        assert output["kind"] == "subframe" or not glass(rig).any()
        rig.check_companions()


@pytest.mark.parametrize(
    ("after", "output", "warning"),
    [
        ([], {"kind": "rgb"}, "your own logic must drive the row"),
        ([{"kind": "stretch"}], {"kind": "drivers"}, "move compensate behind it"),
        ([], {**DRIVERS, "modeline": modeline(WIDTH, HEIGHT, lines=4)}, "only the power-off sweep"),
        ([LINEAR], {"kind": "subframe"}, "no drive level lies in grays 0 to 79"),
        ([], {"kind": "subframe", "levels": [32, 32]}, "to the power 1,"),
    ],
)
def test_sensing_that_the_output_cannot_serve_is_named(after, output, warning):
    plan = plan_of(SENSED, *after, width=WIDTH, height=HEIGHT, tables={"output": output})
    assert warning in plan.warnings[0]
