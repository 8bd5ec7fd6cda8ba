"""`[power]`: its keys, its pins clock by clock, and whole designs before a model of the panel."""

import re

import numpy as np
import pytest
from amaranth.hdl import DomainRenamer

from support import needs_icarus, plan_of, rig_of, through_rig
from support.clocked import simulate
from support.raster import lit_frames, raster_plan, take_shown
from tconkit.design.errors import CheckError, InputError
from tconkit.gen.figures import Figures
from tconkit.rtl import core_of
from tconkit.sim import simulate as run_simulation

# 200 clocks are a millisecond.
QUICK = {
    "clock_mhz": 0.2, "off_ms": 3, "supply_to_reset_ms": 1, "supply_to_video_ms": 2,
    "video_to_backlight_ms": 4, "backlight_to_video_ms": 2, "video_to_supply_ms": 1.5,
}  # fmt: skip
SETUP = {
    "setup": ["11", "delay 2", "B0 A5 01"], "shutdown": ["28", "delay 0.5", "10"],
    "reset_to_setup_ms": 1.2, "spi_mhz": 0.02,
}  # fmt: skip
WORDS = [0x011, 0x0B0, 0x1A5, 0x101, 0x028, 0x010]
FRAME = 1000


def powered(*stages, output="rgb", source=None, **keys):
    """A frame takes 5 ms."""
    timing = {"modeline": "0.1 16 18 22 25 14 15 17 20 +hsync -vsync"}
    source = source and {"kind": source, **timing}
    size = {"width": 16, "height": 14, "fps": 200}
    return raster_plan(
        {"kind": output, **timing}, *stages, source=source, power=QUICK | keys, **size
    )


def trace(plan, clocks, is_on, has_frames=lambda clock: True):
    """The level of each of the core's outputs in every clock."""
    core = core_of(plan.power.params)
    names = [pin.name for pin in plan.power.pins() if pin.direction == "out"]
    levels = {name.removeprefix("panel_"): np.zeros(clocks, int) for name in names}

    async def bench(context):
        for clock in range(clocks):
            context.set(core.pins.panel_on, is_on(clock))
            context.set(core.ended, clock % 100 == 0 and has_frames(clock))
            _, _, *values = await context.tick().sample(*(getattr(core.pins, n) for n in names))
            for level, value in zip(levels.values(), values, strict=True):
                level[clock] = value

    simulate(DomainRenamer({"pixel": "sync"})(core), bench, clocks + 1)
    return levels


def edges(level):
    return np.flatnonzero(np.diff(level, prepend=0))


def assert_lasts(start, end, milliseconds, spare=0):
    """At least the time, and at most 0.3 ms more."""
    assert 200 * milliseconds <= end - start <= 200 * (milliseconds + 0.3 + spare)


def test_the_times_on_and_off_and_the_least_off_time():
    levels = trace(powered(), 4600, is_on=lambda clock: not 2500 < clock < 2550)
    supply, reset, video, light = (
        edges(levels[name]) for name in ("supply", "reset_n", "video", "backlight")
    )
    assert_lasts(0, supply[0], 3)
    assert_lasts(supply[0], reset[0], 1)
    assert_lasts(supply[0], video[0], 2, spare=0.6)
    assert_lasts(video[0] + -video[0] % 100, light[0], 4)
    assert_lasts(2500, light[1], 0)
    assert_lasts(light[1], video[1], 2)
    assert_lasts(video[1], supply[1], 1.5, spare=0.2)
    assert video[1] < reset[1] < supply[1]
    assert_lasts(supply[1], supply[2], 3)


def test_the_backlight_follows_the_picture():
    plan = powered(timeout_ms=8)
    levels = trace(
        plan, 7000, lambda clock: True, lambda clock: 2000 <= clock <= 3500 or clock >= 6000
    )
    light = edges(levels["backlight"])
    assert len(light) == 3
    assert_lasts(2000, light[0], 4)
    assert_lasts(3500, light[1], 8)
    assert_lasts(6000, light[2], 4)


@pytest.mark.slow_but("3-wire")
@pytest.mark.parametrize("spi", ["3-wire", "4-wire"])
def test_the_lists_at_the_serial_pins(spi):
    """It is switched off at once, and still finishes the set-up first."""
    levels = trace(powered(**SETUP, spi=spi), 4400, is_on=lambda clock: clock < 700)
    awake, asleep = edges(levels["reset_n"])
    selects = edges(levels["cs_n"])[1:-1].reshape(-1, 2)
    rises, words = edges(levels["sck"])[::2], []
    for start, end in selects:
        clocks = rises[(rises > start) & (rises < end)]
        assert set(np.diff([start - 5, *clocks, end])) == {10}
        assert (levels["sda"][clocks - 5] == levels["sda"][clocks + 4]).all()
        bits = [levels["dc"][clocks[-1]]] if spi == "4-wire" else []
        bits += list(levels["sda"][clocks])
        assert len(bits) == 9
        words.append(int("".join(map(str, bits)), 2))
    assert words == WORDS
    assert len(rises) == len(WORDS) * {"3-wire": 9, "4-wire": 8}[spi]
    assert_lasts(awake, selects[0, 0], 1.2)
    assert_lasts(selects[0, 1], selects[1, 0], 2)
    assert_lasts(selects[4, 1], selects[5, 0], 0.5)
    assert selects[5, 1] < asleep


def run_to(rig, pin, level, frames=()):
    """Keep the source busy until `pin` has that `level`."""
    for _ in range(400):
        if rig.peek(pin) == level:
            return rig.check_companions()
        for frame in frames if rig.waiting < 500 else ():
            rig.send(frame)
        rig.run(FRAME // 10)
    raise AssertionError(f"{pin} never becomes {level}")


@pytest.mark.slow
@pytest.mark.parametrize(("output", "source"), [("rgb", None), ("dvi", "parallel")])
def test_off_and_on_again_shows_only_whole_frames(output, source):
    plan = powered(output=output, source=source, **SETUP, spi="3-wire")
    sent = lit_frames(plan, 3)
    with rig_of(plan) as rig:
        assert (rig.peek("panel_words"), rig.peek("panel_word")) == (4, 0x101)
        np.testing.assert_array_equal(through_rig(rig, sent, 2), sent[:2])
        for switch in (lambda on: rig.write("power.on", on), lambda on: rig.poke("panel_on", on)):
            run_to(rig, "panel_backlight", 1, sent)
            assert [rig.read(f"power.{name}") for name in ("supply", "video", "backlight")] == [
                1
            ] * 3
            switch(0)
            run_to(rig, "panel_supply", 0, sent)
            assert rig.peek("panel_word") == 0x010
            rig.shown.clear()
            switch(1)
            run_to(rig, "panel_backlight", 1, sent)
            shown = take_shown(rig)
            assert shown
            assert all(any(np.array_equal(frame, one) for one in sent) for frame in shown)
        assert rig.peek("panel_words") == 16


@pytest.mark.slow
@pytest.mark.parametrize(("source", "engine"), [("stream", "pysim"), ("pattern", "verilator")])
def test_a_simulation_gets_every_frame(source, engine, tmp_path):
    modeline = "0.1 16 18 22 25 14 15 17 20 +hsync +vsync"
    tables = {"input": {"kind": source}, "output": {"kind": "rgb", "modeline": modeline}}
    tables["power"] = QUICK | SETUP | {"spi": "3-wire", "on": False}
    plan = plan_of({"kind": "rotate", "angle": 90}, width=14, height=16, fps=200, tables=tables)
    np.save(tmp_path / "clip.npy", lit_frames(plan, 3))
    result = run_simulation(plan, tmp_path / "clip.npy", tmp_path / "out", engine=engine)
    assert (result["mismatches"], result["slips"]) == (0, 0)
    assert result["frames"] >= 3


@pytest.fixture(scope="module")
def dimmed():
    plan = powered({"kind": "backlight"}, on=False, **SETUP, spi="4-wire")
    with rig_of(plan, benches=False) as rig:
        yield rig


@pytest.mark.slow
def test_it_waits_for_the_register_and_the_pwm_for_a_picture(dimmed):
    rig = dimmed
    rig.run(5 * FRAME)
    assert not rig.peek("panel_supply")
    rig.write("power.on", 1)
    run_to(rig, "panel_video", 1)
    rig.run(50 * FRAME)
    assert not rig.peek("panel_backlight")
    rig.check_companions()
    run_to(rig, "backlight_pwm", 1, lit_frames(rig.plan, 1))


@needs_icarus
@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (None, None),
        ("off", "before off_ms"),
        ("supply_to_reset", "before supply_to_reset_ms"),
        ("reset_to_setup", "before reset_to_setup_ms"),
        ("supply_to_video", "video came before"),
        ("video_to_backlight", "before video_to_backlight_ms"),
        ("backlight_to_video", "the supply went off before"),
        ("video_to_supply", "the supply went off before"),
    ],
)
@pytest.mark.slow
def test_a_slower_panel_complains(limit, message):
    plan = powered(**SETUP, spi="4-wire")

    def one_round():
        pins = {f"panel_limit_{limit}": 5 * FRAME}
        with rig_of(plan, "icarus", pins=pins) as rig:
            run_to(rig, "panel_backlight", 1, lit_frames(plan, 1))
            rig.poke("panel_on", 0)
            run_to(rig, "panel_supply", 0, lit_frames(plan, 1))
            return rig.peek("panel_words")

    if limit:
        with pytest.raises(CheckError, match=f"the panel: .*{message}"):
            one_round()
    else:
        assert one_round() == len(WORDS)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"setup": ["11"]}, r'\[power\]: spi: missing; add spi = "3-wire"'),
        ({"spi": "3-wire"}, "spi: there is no set-up"),
        ({"setup": ["11", "3A 6"], "spi": "3-wire"}, 'setup: line 2: "3A 6" is not understood'),
        ({"setup": "none.txt", "spi": "3-wire"}, "setup: none.txt: no such file"),
        ({"setup": [0x11], "spi": "3-wire"}, "setup, entry 1: 17 must be text in quotes"),
        ({"off_ms": 500_000}, "off_ms: 500000 must be less.*Milliseconds"),
        ({"timeout_ms": 5}, "a frame takes 5 ms.*use 8 or more"),
        ({"clock_mhz": None}, "clock_mhz: missing.*such as clock_mhz = 0.1"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        powered(**keys)


def test_what_it_asks_of_the_design():
    with pytest.raises(InputError, match="a panel that takes a raster"):
        plan_of(tables={"power": QUICK})
    with pytest.raises(InputError, match="with no bus, nothing could switch"):
        raster_plan({"kind": "rgb"}, bus="none", power={**QUICK, "on": False})
    tables = {"output": {"kind": "rgb"}, "memory": {"kind": "sdram"}, "power": {}}
    assert plan_of({"kind": "store"}, tables=tables).power.params.clock == 100e6
    tables["power"] = {"clock_mhz": 50}
    assert plan_of({"kind": "store"}, tables=tables).memory.params.clock == 50e6


def test_a_stage_may_be_called_power_where_there_is_no_such_table():
    stage = {"kind": "gamma", "name": "power"}
    assert plan_of(stage).registers["power.bypass"].address == 0x400
    with pytest.raises(InputError, match='"power" is taken'):
        powered(stage)


@pytest.mark.slow_but("plain")
@pytest.mark.parametrize("keys", [{}, {**SETUP, "spi": "3-wire"}], ids=["plain", "set-up"])
def test_the_video_starts_by_the_stated_clock(keys):
    plan = powered(**keys)
    stated = int(re.search(r"(\d+) for \[power\]", Figures(plan).facts()["wait after reset"])[1])
    starts = edges(trace(plan, stated + 1, is_on=lambda clock: True)["video"])
    assert 0.8 * stated < starts[0] <= stated
