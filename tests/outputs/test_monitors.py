"""The decoders refuse pins that break their protocols."""

from functools import cache

import numpy as np
import pytest

from support import rig_of, through_rig
from support.raster import lit_frames, raster_plan, record
from tconkit.design.errors import CheckError
from tconkit.sim.words import blank_rows, put_field


@cache
def recording(kind):
    """A new monitor's maker, two frames, their rows, and the row of the first pixel."""
    plan = raster_plan({"kind": kind}, width=8, height=3, bus="none")
    frames = lit_frames(plan, 2)
    with rig_of(plan) as rig:
        rows = record(rig)
        through_rig(rig, frames)
    first = np.flatnonzero(rig.monitor.starts(rows()))[0] + (kind == "drivers")
    return lambda: type(rig.monitor)(plan.output.params), frames, rows(), first


@pytest.mark.slow_but("1-rgb", "1-dvi", "1-lvds")
@pytest.mark.parametrize("kind", ["rgb", "dvi", "lvds", "drivers"])
@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_rows_may_come_in_any_portions(kind, size):
    new_monitor, frames, rows, first = recording(kind)
    monitor = new_monitor()
    shown = [s for at in range(0, len(rows), size) for s in monitor.feed(rows[at : at + size])]
    np.testing.assert_array_equal([one.frame for one in shown[:2]], frames)
    assert shown[1].rows.start == first + 180 - (kind == "drivers")


# A line is 20 clocks and a frame 180; clocks count from the first pixel.
@pytest.mark.parametrize(
    ("kind", "pin", "clocks", "value", "message"),
    [
        ("rgb", "rgb_de", [8], 1, "frame 0, line 0, clock 8: DE is not"),
        ("rgb", "rgb_de", [180], 0, "frame 1, line 0, clock 0: DE is not"),
        ("rgb", "rgb_hsync", [31], 1, "line 1, clock 11: HSYNC is not"),
        ("rgb", "rgb_vsync", [70], 1, "VSYNC is not"),
        ("rgb", "rgb_g", [9], 4, "rgb_g is not zero outside DE"),
        ("dvi", "dvi_tmds0", [9], 0b0100000000, "DE is not"),
        ("dvi", "dvi_tmds0", [11], 0b0010101011, "HSYNC is not"),
        ("dvi", "dvi_tmds1", [9], 0b0010101011, "channel 1 is not at control code 0"),
        ("dvi", "dvi_tmds2", [3], 0b1101010100, "channel 2 has a symbol that is no pixel's"),
        ("dvi", "dvi_tmds1", [0, 1], 0b0100000000, "clock 1: channel 1 has lost its DC balance"),
        ("lvds", "lvds_clock", [9], 0b1100001, "clock 9: lvds_clock is not 1100011"),
        ("lvds", "lvds_lane2", [9], 0b110, "VSYNC is not"),
        ("lvds", "lvds_lane3", [9], 1, "link 1 has its spare slot set"),
        ("lvds", "lvds_lane1", [9], 8, "link 1 has color bits set outside DE"),
        ("drivers", "tft_oe", [24], 1, "OE has 8 edges for 3 rows"),
        ("drivers", "tft_oe", [47], 1, "OE's pulses are unequal"),
        ("drivers", "tft_stv", [8, 9, 10], 0, "STV changes as CPV rises"),
        ("drivers", "tft_stv", [30, 31], 1, "STV is high at 2 rises"),
        ("drivers", "tft_cpv", [46], 1, "CPV rises while a gate is open"),
        ("drivers", "tft_cpv", [33], 0, "a gate opens out of turn"),
        ("drivers", "tft_tp", [22], 1, "TP is high while a gate is open"),
        ("drivers", "tft_tp", [31, 32, 33, 34], 0, "written with no TP"),
        ("drivers", "tft_tp", [7, 8, 9, 10], 1, "TP rises before the line is in"),
        ("drivers", "tft_sth", [19], 0, "needs one clock of STH"),
        ("drivers", "tft_pol", [30], 0, "POL changes as TP rises"),
    ],
)
def test_a_broken_rule_is_named(kind, pin, clocks, value, message):
    new_monitor, _, rows, first = recording(kind)
    monitor, at = new_monitor(), first + np.array(clocks)
    tap, change = monitor.tap, blank_rows(len(at), monitor.tap.bits)
    put_field(change, tap.offset(pin), value.bit_length(), tap.read(rows[at], pin) ^ value)
    rows = rows.copy()
    rows[at] ^= change
    with pytest.raises(CheckError, match=message):
        list(monitor.feed(rows))
