"""The `hub75` output's pulses, measured at its pins and held against the drivers' data sheets."""

import re
import tomllib

import numpy as np
import pytest

from support import flat, pick, random_frames, rig_of
from support.designs import preset_plan
from support.scheduled import Recording, output_plan, show
from tconkit.boards.fitting.top import Fitting
from tconkit.design.errors import InputError
from tconkit.design.load import design_from
from tconkit.design.plan import Plan
from tconkit.design.presets import preset_text
from tconkit.model.outputs.hub75 import Hub75Model

# In nanoseconds, from the data sheets of the ICN2037, ICN2038S, FM6124, FM6126A and MBI5124.
LIMITS = {
    "CLK high": 20,
    "CLK low": 20,
    "CLK period": 40,
    "LAT": 20,
    "light": 40,
    "dark": 40,
    "blanking": 50,
    "data set-up": 5,
    "data hold": 5,
    "LAT set-up": 7,
    "LAT hold": 7,
}
WARNINGS = {
    "CLK high": "CLK is high for",
    "LAT": "LAT is high for",
    "light": "the shortest light",
    "blanking": "the row changes after",
}
TINY = {"width": 8, "height": 4, "bits": 2}


def shortest_times(pins):
    """The shortest of each time in a recording, in clocks."""

    def changes(names):
        levels = np.array([pins.level(f"hub75_{name}") for name in names])
        return np.flatnonzero(np.diff(levels).any(axis=0)) + 1

    def least(starts, ends, side="left"):
        following = np.searchsorted(ends, starts, side)
        has_end = following < len(ends)
        return int((ends[following[has_end]] - starts[has_end]).min())

    rises, falls = pins.edges("hub75_clk"), pins.edges("hub75_clk", 0)
    lights, darkens = pins.edges("hub75_oe_n", 0), pins.edges("hub75_oe_n")
    data, latch = changes(["r1", "g1", "b1", "r2", "g2", "b2"]), changes(["lat"])
    return {
        "CLK high": least(rises, falls),
        "CLK low": least(falls, rises),
        "CLK period": least(rises, rises, "right"),
        "LAT": least(pins.edges("hub75_lat"), pins.edges("hub75_lat", 0)),
        "light": least(lights, darkens),
        "dark": least(darkens, lights),
        "blanking": least(darkens, changes("abcde")),
        "data set-up": least(data, rises),
        "data hold": least(rises, data),
        "LAT set-up": least(latch, rises),
        "LAT hold": least(rises, latch),
    }


def measured(plan, engine="pysim", brightnesses=(255, 1)):
    """The shortest times over a picture at each brightness, if the design has a bus to set it."""
    with rig_of(plan, engine) as rig:
        pins = Recording(rig)
        for brightness in brightnesses if plan.bus != "none" else [None]:
            if brightness:
                rig.write("output.brightness", brightness)
            show(rig, random_frames(plan, 1)[0])
    return shortest_times(pins)


def too_short(times, hz):
    """The times that break their limits at a clock of `hz`, in nanoseconds."""
    in_ns = {name: round(1e9 * clocks / hz, 6) for name, clocks in times.items()}
    return {name: ns for name, ns in in_ns.items() if ns < LIMITS[name]}


@pytest.mark.parametrize(
    ("preset", "boards"),
    [
        ("led-matrix", ["icebreaker", "colorlight-5a-75b"]),
        ("led-wall", ["colorlight-5a-75b", "colorlight-5a-75b-v8"]),
        ("led-probe", ["icebreaker", "colorlight-5a-75b"]),
    ],
)
@pytest.mark.slow
def test_the_presets_keep_every_limit_at_their_boards_clocks(preset, boards):
    whole = preset_plan(preset)
    params = whole.output.params
    # One chain of the preset is enough, as all of them share the control pins.
    document = tomllib.loads(preset_text(preset))
    keys = document["output"] | {"chains": 1, "clock_mhz": whole.clock_plan.main / 1e6}
    video = {"width": params.chain_pixels, "height": 64, "bits": params.input.bits}
    chain = output_plan("hub75", keys, format=document["format"], **video)
    assert chain.output.params.describe() == params.describe()
    times = measured(chain, "verilator")
    for board in boards:
        fitting = Fitting(whole, board)
        assert too_short(times, fitting.clocks.rates["sync"]) == {}
        assert fitting.plan.warnings == [] and fitting.clocks.warnings == ()


@pytest.mark.parametrize("board", ["icebreaker", "colorlight-5a-75b"])
def test_no_board_runs_faster_than_the_clock_that_was_checked(board):
    """Each of these lies just below a rate that the board's PLL makes."""
    for keys in ({}, {"clock_mhz": 49.99}, {"clock_mhz": 50.2}, {"clock_mhz": 59.9}):
        hz = Fitting(output_plan("hub75", keys, **TINY), board).clocks.rates["sync"]
        assert 0.98 <= hz / 1e6 / keys.get("clock_mhz", 60) <= 1


FAST = {"panel": [8, 4], "unit_cycles": 12}
DESIGNS = {
    "the defaults": ("axi-lite", {}),
    "an odd divider": ("none", {"clock_divider": 5, "latch_cycles": 1, "unit_cycles": 30}),
    "dimmed for good": ("none", {"brightness": 64, "blank_cycles": 1}),
    "a long shift": ("none", {"unit_cycles": 6, "clock_divider": 3, "settle_cycles": 9}),
    "a serial address": ("none", {"row_address": "sm5368", "row_clock_cycles": 2}),
    "three edges": ("none", {"driver": "icn2038s", "latch_edges": 3, "latch_cycles": 1}),
}


@pytest.mark.slow_but("the defaults")
@pytest.mark.parametrize("name", DESIGNS)
def test_check_warns_of_just_the_times_that_are_too_short_at_the_pins(name):
    bus, keys = DESIGNS[name]

    def plan_at(mhz):
        return output_plan("hub75", {**FAST, **keys, "clock_mhz": mhz}, bus=bus, **TINY)

    # With every time given in clocks, the pins are the same at any frequency.
    times = measured(plan_at(50))
    for mhz in (24, 25, 26, 50, 50.25, 75, 80, 81, 100, 101, 120, 200, 400, 1000):
        broken, warnings = too_short(times, 1e6 * mhz), plan_at(mhz).warnings
        for time, words in WARNINGS.items():
            found = [warning for warning in warnings if words in warning]
            assert len(found) == (time in broken), (mhz, time, warnings)
            assert all(f" {broken[time]:.3g} ns at {mhz:g} MHz" in warning for warning in found)
        if not {"CLK high", "blanking"} & set(broken) and mhz <= 140:
            assert set(broken) <= set(WARNINGS)


def fix_in(warning):
    """The keys that a warning says to set."""
    advice = warning.rpartition("; ")[2]
    return tomllib.loads("\n".join(re.findall(r"\w+ = [\d.]+\d|\w+ = \d", advice)))


def with_fix(document, fix):
    fix = dict(fix)
    video = document["video"] | ({"fps": fix.pop("fps")} if "fps" in fix else {})
    return document | {"video": video, "output": document["output"] | fix}


def document_of(keys, bus="axi-lite", **video):
    output = {"kind": "hub75", **keys}
    return {"format": 1, "name": "t", "video": video, "control": {"bus": bus}, "output": output}


@pytest.mark.slow
def test_the_fixes_bring_the_pins_within_the_limits():
    document = document_of({**FAST, "clock_mhz": 120, "unit_cycles": 4}, **{**TINY, "bits": 4})
    plan = Plan(design_from(document))
    assert set(WARNINGS) <= set(too_short(measured(plan), 120e6))
    for warning in plan.warnings:
        document = with_fix(document, fix_in(warning))
    assert too_short(measured(Plan(design_from(document))), 120e6) == {}


AUTO = dict.fromkeys(("clock_divider", "latch_cycles", "min_light_ns", "blank_cycles"), "auto")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mhz", "driver", "clocks"),
    [(50, "plain", (1, 2, 2, 4)), (120, "plain", (3, 3, 5, 6)), (101, "mbi5124", (3, 3, 7, 6))],
)
def test_auto_gives_the_shortest_pulses_within_the_limits(mhz, driver, clocks):
    keys = {**FAST, **AUTO, "clock_mhz": mhz, "driver": driver}
    plan = output_plan("hub75", keys, **{**TINY, "bits": 3})
    times = measured(plan)
    assert tuple(times[name] for name in WARNINGS) == clocks
    assert plan.warnings == []


def drawn_document(random):
    keys = {
        "panel": [64, 64],
        "clock_mhz": pick(random, 24, 50, 60, 100, 120, 200),
        "clock_divider": pick(random, 2, 2, 3, 5),
        "refresh_hz": pick(random, None, None, 60, 130, 500, 1000, 2000),
        "frc_bits": pick(random, None, None, 0, 3, 7),
        "unit_cycles": pick(random, None, None, 1, 6, 100),
        "brightness": pick(random, 255, 255, 20),
        "fine_dimming": pick(random, None, True, False),
        "driver": pick(random, "plain", "mbi5124", "fm6126a", "dp3246"),
    }
    video = {"width": pick(random, 64, 128, 512, 2048), "height": 64, "bits": pick(random, 8, 11)}
    given = {key: value for key, value in keys.items() if value is not None}
    document = document_of(given, pick(random, "axi-lite", "none"), **video)
    return document | pick(random, {}, {"input": {"kind": "pattern"}})


@pytest.mark.slow
def test_check_accepts_each_fix_alone_and_all_of_them_together():
    random, seen = np.random.default_rng(0), set()
    for _ in range(150):
        document = drawn_document(random)
        try:
            warnings = Plan(design_from(document)).warnings
        except InputError:
            continue
        mended = document
        for warning in warnings:
            if fix := fix_in(warning):
                seen |= set(fix)
                left = Plan(design_from(with_fix(document, fix))).warnings
                assert not [other for other in left if other[:20] == warning[:20]], warning
                mended = with_fix(mended, fix)
        left = Plan(design_from(mended)).warnings
        assert all("use more chains" in warning for warning in left), (document, left)
    assert seen == {
        *("clock_divider", "latch_cycles", "min_light_ns", "blank_cycles", "latch_edges"),
        *("refresh_hz", "frc_bits", "unit_cycles", "fps"),
    }


def slow_wall(width=64, **keys):
    keys = {"panel": [64, 64], "clock_mhz": 24, **keys}
    return output_plan("hub75", keys, width=width, height=64, bits=8, fps=30)


def test_a_wall_that_refreshes_under_120_hz():
    # 32 rows of 255 units are 8,160 units, which 24 MHz repeats at 122 Hz if a unit is 24 clocks.
    assert slow_wall(unit_cycles=23).warnings == []
    (warning,) = slow_wall(unit_cycles=25).warnings
    assert re.search(r"refreshes at 11\d Hz at 24 MHz.* below 120 Hz; set ", warning)
    assert slow_wall(**fix_in(warning)).output.params.refresh_rate >= 120
    assert slow_wall(refresh_hz=60).warnings[0].endswith("set refresh_hz = 120")
    assert "120 Hz; use more chains" in slow_wall(width=4096, unit_cycles=1).warnings[0]


@pytest.mark.parametrize("fine_dimming", [True, False])
@pytest.mark.slow
def test_dimming_stops_at_the_least_light(fine_dimming):
    keys = {**FAST, "clock_mhz": 100, "min_light_ns": 45, "fine_dimming": fine_dimming}
    plan = output_plan("hub75", keys, **{**TINY, "bits": 4})
    with rig_of(plan, "pysim") as rig:
        pins = Recording(rig)
        # Five clocks are the fewest for 45 ns. A fifth of 12 × 15 clocks is 5 × 7, to the nearest.
        dimmest = {51: 35, 1: 0} if fine_dimming else {51: 75, 1: 75}
        for brightness, white in {255: 180, **dimmest, 0: 0}.items():
            rig.write("output.brightness", brightness)
            assert show(rig, flat(plan, 15)).light.max() == white
    assert min(pins.edges("hub75_oe_n") - pins.edges("hub75_oe_n", 0)) == 5


def test_the_unit_is_never_shorter_than_the_least_light():
    keys = {"clock_mhz": 100, "min_light_ns": 400, "panel": [8, 64]}
    assert output_plan("hub75", keys, **TINY).output.params.unit_cycles >= 40
    with pytest.raises(InputError, match=r"unit_cycles: 39 is shorter .* use 40 or more"):
        output_plan("hub75", {**keys, "unit_cycles": 39}, **TINY)
    with pytest.raises(InputError, match=r"where (\d+) Hz is the most") as refusal:
        output_plan("hub75", {**keys, "refresh_hz": 100_000}, **TINY)
    most = int(re.search(r"(\d+) Hz is the most", str(refusal.value))[1])
    assert (
        output_plan("hub75", {**keys, "refresh_hz": most}, **TINY).output.params.unit_cycles == 40
    )


@pytest.mark.slow_but("fm6126a")
@pytest.mark.parametrize("driver", ["fm6126a", "icn2038s"])
def test_the_three_clock_latch(driver):
    keys = {**FAST, "driver": driver, "latch_edges": 3}
    plan = output_plan("hub75", keys, bus="none", **TINY)
    (frame,) = random_frames(plan, 1)
    with rig_of(plan, "pysim") as rig:
        pins = Recording(rig)
        light = show(rig, frame).light
    np.testing.assert_array_equal(light, 12 * Hub75Model(plan.output.params).refreshes(frame))
    at_edges = "".join(map(str, pins.level("hub75_lat")[pins.edges("hub75_clk")]))
    assert at_edges.startswith(5 * "0" + 11 * "1" + 4 * "0" + 12 * "1" + 4 * "00000111")


def test_the_latch_that_a_data_sheet_asks_for_is_offered():
    def warnings(**keys):
        return output_plan("hub75", {"clock_mhz": 24, **keys}, **TINY).warnings

    for driver in ("fm6126a", "ICND2038S"):
        assert "set latch_edges = 3" in warnings(driver=driver)[0]
        assert (
            warnings(driver=driver, latch_edges=3) == warnings(driver=driver, latch_edges=0) == []
        )
    assert warnings(driver="fm6124") == warnings(driver="dp3246") == []
    for driver, edges in (("plain", 3), ("mbi5124", 3), ("fm6124", 3), ("dp3246", 0)):
        with pytest.raises(InputError, match=f'"{driver}" latches with {3 - edges}'):
            warnings(driver=driver, latch_edges=edges)


def test_the_mbi5124_is_a_plain_shift_register_that_needs_longer_light():
    plain, known = (
        output_plan("hub75", {"clock_mhz": 24, "driver": driver}, **TINY)
        for driver in ("plain", "MBI5124")
    )
    assert known.control.params.identity == plain.control.params.identity
    assert plain.warnings == []
    assert "41.7 ns at 24 MHz, and the drivers need 65 ns" in known.warnings[0]
    assert known.output.params.describe() == plain.output.params.describe()


@pytest.mark.parametrize("driver", ["icn1065", "ICND1065L", "ICND2055CP", "MBI5252", "SM16380SH"])
def test_chips_with_their_own_pwm_are_refused_as_such(driver):
    with pytest.raises(InputError, match=f'"{driver}" has a PWM of its own'):
        output_plan("hub75", {"driver": driver}, **TINY)


def test_a_name_with_its_package_is_led_to_the_chip():
    with pytest.raises(InputError, match='use "mbi5124"'):
        output_plan("hub75", {"driver": "MBI5124GP"}, **TINY)
