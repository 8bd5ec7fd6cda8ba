"""The Tang Nano 9K: its pins, its PLLs, the picture on its sockets, and real bitstreams."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from support import plan_of, random_frames, through_model
from support.boards import (
    connection_to,
    pins_of,
    preset,
    scanning,
    settled,
    shown_pattern,
    simulation_of,
)
from support.scripts import write_script
from tconkit.boards.fitting.clocks import solve_clocks
from tconkit.boards.fitting.top import Fitting
from tconkit.boards.virtual.simulation import BoardSimulation
from tconkit.design.errors import CheckError, InputError

assert_equal = np.testing.assert_array_equal
NANO = "tang-nano-9k"
EXTENDS = f'extends = "{NANO}"\n'
DESIGN = """
format = 1
name = "tiny"
video = {{ width = 16, height = 8, bits = 6 }}
control = {{ bus = "none" }}
stage = [{{ kind = "gamma", exponent = 2.2, out_bits = {} }}]
output = {{ kind = "{}", modeline = "25.175 16 18 20 24 8 10 12 20", buffer_pixels = 64 }}
"""


def test_the_pins_are_those_of_sipeeds_examples():
    own = {"uart_rx": "18", "uart_tx": "17", "button": "3", "led": "10"}
    assert pins_of(Fitting(preset("nano-rgb"), NANO)) == own | {
        "rgb_r": "75 74 73 72 71",
        "rgb_g": "70 69 68 57 56 55",
        "rgb_b": "54 53 51 42 41",
        **{"rgb_clk": "35", "rgb_de": "33", "rgb_hsync": "40", "rgb_vsync": "34"},
    }
    dvi = Fitting(preset("nano-dvi"), NANO)
    lanes = {"dvi_tmds0": "71/70", "dvi_tmds1": "73/72", "dvi_tmds2": "75/74", "dvi_clk": "69/68"}
    assert pins_of(dvi) == own | lanes
    sites = [site for wire in dvi.wiring.wires for site in wire.sites]
    assert not any(site.is_split for site in sites) and not dvi.warnings
    assert dvi.chip.clock.pin == "52"
    standards = {site.pin: site.attributes["IO_TYPE"] for site in sites}
    assert [standards[pin] for pin in ("3", "10", "17", "71")] == [
        "LVCMOS18", "LVCMOS18", "LVCMOS33", "LVCMOS33D",
    ]  # fmt: skip


@pytest.mark.parametrize(("place", "standard"), [("led_5", "LVCMOS18"), ("25", "LVCMOS33")])
def test_a_signal_that_is_moved_takes_the_voltage_of_its_new_pin(fit, place, standard):
    wires = fit(preset("nano-dvi"), f'{EXTENDS}pins.led = "{place}"').wiring.wires
    assert [w.sites[0].attributes["IO_TYPE"] for w in wires if w.name == "led"] == [standard]


def test_the_panels_clock_rises_as_the_data_changes_as_in_sipeeds_example():
    wires = Fitting(preset("nano-rgb"), NANO).wiring.wires
    assert [wire.name for wire in wires if wire.is_inverted and "rgb" in wire.name] == ["rgb_clk"]


def test_a_board_file_can_take_that_inversion_back(fit):
    text = f'extends = "{NANO}"\n[pinout.rgb]\nrgb_clk = "lcd_0.clk"'
    (clock,) = (w for w in fit(preset("nano-rgb"), text).wiring.wires if w.name == "rgb_clk")
    assert (clock.sites[0].pin, clock.is_inverted) == ("35", False)


def test_a_file_with_only_the_platform_is_the_built_in_board(fit):
    fitting = fit(scanning(25), 'platform = "tang_nano_9k.TangNano9kPlatform"\nbaud = 115200')
    assert pins_of(fitting) == pins_of(Fitting(scanning(25), NANO))
    assert (fitting.board.loader_board, fitting.board.baud) == ("tangnano9k", 115200)


def test_a_chip_can_be_named_without_a_platform(fit):
    pins = "".join(f'pins.dvi_{lane} = "-"\n' for lane in ("tmds0", "tmds1", "tmds2"))
    chip = 'device = "GW1N-9C"\npackage = "LQ144"\nspeed = 7\nclock_pin = "11"\nclock_mhz = 50\n'
    files = fit(scanning(25, "dvi"), f'{chip}{pins}pins.dvi_clk = "25"').files()
    assert "GW1N-LV9LQ144C7/I6" in json.loads(files["build_top.json"])["commands"][1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('platform = "tang_nano.TangNanoPlatform"', '"GW1N-1" is not a Gowin GW1N-9C'),
        ('device = "GW2A-18"\npackage = "PG256"', '"GW2A-18" is not a Gowin'),
        (EXTENDS + 'package = "QN89"', 'Gowin makes no "GW1NR-LV9QN89C6/I5"'),
        (EXTENDS + "speed = 8", "Gowin makes no"),
        (EXTENDS + 'device = "LFE5U-25F"', "not of the platform's family"),
        (EXTENDS + 'clock_pin = "26/25"', "26 and 25 are not a differential pair"),
        (EXTENDS + 'pins.rgb_de = "99"', "rgb_de: .* has no I/O pin 99"),
        (EXTENDS + 'pins.rgb_de = "6"', "rgb_de: pin 6 is the chip's TCK"),
        (EXTENDS + 'pin_standards.LVCMOS25 = "led_0"', '"led_0" is no package pin'),
        (EXTENDS + 'pins.high = "86 48"', "high: its pins are in banks of different voltages"),
        (EXTENDS + "clock_mhz = 2", "3 MHz or more"),
    ],
)
def test_a_bad_board_file_is_explained(fit, text, message):
    with pytest.raises(InputError, match=message):
        fit(scanning(25), text)


def rates_within_limits(plan, is_serial=False, **options):
    """By the formulas and the limits of Apycula's gowin_pll, for a GW1NR-9 C6/I5."""
    plls = solve_clocks(plan, "gowin", 27e6, is_serial=is_serial, baud=1e6, **options).plls
    rates = {}
    for pll in plls:
        before, feedback, after = (pll.settings[f"{n}DIV_SEL"] for n in ("I", "FB", "O"))
        out = 27e6 * (feedback + 1) / (before + 1)
        assert 27e6 / (before + 1) >= 3e6 and 3.125e6 < out < 600e6 and 400e6 < out * after < 1200e6
        assert feedback < 64 and after in (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)
        others = set(pll.dividers.values()) - ({1, 5} if "serial" in pll.dividers else {1})
        assert len(others) <= 1 and all(n % 2 == 0 and n <= 128 for n in others)
        assert pll.dividers.get("serial", 1) == 1
        rates |= {name: out / divider for name, divider in pll.dividers.items()}
    assert len(plls) <= 2
    return rates


@pytest.mark.parametrize("mhz", [2, 9, 25.175, 33.333, 51.2, 74.25])
def test_a_panels_clock_is_near_and_is_the_main_clock_too(mhz):
    rates = rates_within_limits(scanning(mhz))
    assert rates["sync"] == rates["pixel"] == pytest.approx(mhz * 1e6, rel=0.005)


@pytest.mark.parametrize(("mhz", "serial"), [(25.175, 126), (27, 135), (74.25, 371.25)])
def test_dvi_has_the_serial_clocks_that_27_mhz_gives(mhz, serial):
    rates = rates_within_limits(scanning(mhz, "dvi"), is_serial=True)
    assert rates["serial"] == pytest.approx(serial * 1e6) == 5 * rates["pixel"]


@pytest.mark.parametrize("kind", ["rgb", "dvi"])
@pytest.mark.parametrize("main", [30e6, 47e6, 100e6])
def test_a_faster_main_clock_is_not_much_faster_than_asked(kind, main):
    rates = rates_within_limits(scanning(25.175, kind), kind == "dvi", main=main)
    assert main <= rates["sync"] <= 1.1 * main
    assert rates["pixel"] == pytest.approx(25.175e6, rel=0.005)


def test_each_clock_has_a_constraint():
    text = Fitting(scanning(25.175, "dvi"), NANO).files()["top.sdc"]
    nets = re.findall(r"create_clock -period (\S+) \[get_nets (\S+)\]", text)
    assert {net: 1e3 / float(period) for period, net in nets} == pytest.approx(
        {"oscillator.i": 27, "pll_pixel_by_1": 126, "pll_pixel_by_5": 25.2}
    )


SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "pins",
    [
        pytest.param("", id="own-pairs"),
        pytest.param('pins = { dvi_tmds0 = "!29/31", dvi_clk = "25/27" }', id="split", marks=SLOW),
    ],
)
def test_dvi_is_decoded_from_the_serial_pins(fit, pins):
    plan = scanning(25.175, "dvi")
    with BoardSimulation(fit(plan, EXTENDS + pins), optimise=False) as board:
        assert_equal(board.frames(3), shown_pattern(plan, 3))


@SLOW
def test_nano_rgb_shows_the_pattern_and_answers_its_link_and_button():
    plan = preset("nano-rgb", 32, 16, 33.333)
    with simulation_of(plan, NANO) as board:
        assert_equal(board.frames(4), shown_pattern(plan, 4))
        host = connection_to(board, plan)
        host.show_pattern("ramp")
        settled(board)
        # The ramp's first column is black from top to bottom, and is left out as a bar.
        assert host.get("stretch.counts").tolist() == [16 * n for n in (6, 6, 6, 6, 7)]
        assert (board.peek("led"), host.get("frc.bypass")) == (1, 0)
        board.press()
        assert (board.peek("led"), host.get("frc.bypass")) == (0, 1)


@SLOW
def test_parallel_video_comes_out_as_dvi_from_a_second_pll(fit):
    mode = {"modeline": "40 16 18 20 40 8 10 12 20"}
    tables = {"input": {"kind": "parallel", **mode}, "output": {"kind": "dvi", **mode}}
    plan = plan_of(width=16, height=8, bits=2, bus="none", tables=tables)
    places = {
        "clk": 63,
        "de": 33,
        "hsync": 40,
        "vsync": 34,
        "r": "25 26",
        "g": "27 28",
        "b": "29 30",
    }
    pins = "".join(f'pins.parallel_{name} = "{place}"\n' for name, place in places.items())
    frames = random_frames(plan, 4)
    with BoardSimulation(fit(plan, EXTENDS + pins), optimise=False) as board:
        board.run(2000)
        for frame in frames:
            board.play(frame)
        assert_equal(board.frames(3), through_model(plan, frames[:3]))


@SLOW
def test_the_pll_model_refuses_a_slow_vco():
    fitting = Fitting(scanning(27), NANO)
    fitting.clocks.plls[0].settings.update(ODIV_SEL=2)
    with (
        BoardSimulation(fitting, optimise=False) as simulation,
        pytest.raises(CheckError, match="PLL's settings"),
    ):
        simulation.run(100)


@SLOW
@pytest.mark.parametrize(("kind", "bits"), [("rgb", 5), ("dvi", 8)])
def test_a_bitstream_meets_timing_and_is_verified(tconkit, kind, bits):
    Path("tiny.toml").write_text(DESIGN.format(bits, kind))
    status, _, message = tconkit("build", "tiny.toml", "--board", NANO, "-o", "out", "--verify")
    result = json.loads(Path("out/result.json").read_text())
    assert (status, result["verified"], result["verified_frames"]) == (0, True, 3), message
    pixel = result["clocks"]["pixel"]
    assert pixel["reached_mhz"] > pixel["required_mhz"] == pytest.approx(25.175, rel=0.005)
    assert result["utilisation"]["ram_blocks"] == {"used": 4, "available": 26}
    # A bitstream is lines of binary digits. After its preamble comes the GW1N-9C's IDCODE.
    rows = [int(row, 2) for row in Path("out/tiny.fs").read_text().split()[:4]]
    assert (rows[2], rows[3] & 0xFFFFFFFF) == (0xA5C3, 0x1100481B)
    log = Path("out/build.log").read_text()
    assert not re.search(r"Failed to route .*HCLKIN", log)
    # Each of the socket's 20 pins leaves through a double-rate cell, so all have one delay.
    cells = re.search(r"IOLOGICO: +(\d+)/", log)
    assert int(cells[1]) == {"rgb": 20, "dvi": 4}[kind]


@SLOW
def test_bench_measures_on_the_gw1n_9(tconkit):
    Path("tiny.toml").write_text(DESIGN.format(5, "rgb"))
    status, printed, _ = tconkit("bench", "tiny.toml", "--device", "gw1n-9", "--seeds", 1, "--json")
    figures = json.loads(printed)
    assert (status, figures["ram_blocks"], len(figures["clocks"])) == (0, 4, 2)
    assert figures["fmax_mhz"] > 74.25 and figures["luts"] > 0 and figures["flip_flops"] > 0


@pytest.fixture
def build_with(tconkit, tmp_path, monkeypatch):
    """Builds with a shell script in nextpnr's place. Returns the status and the message."""

    def build(nextpnr):
        empty = json.dumps({"creator": "", "modules": {"top": {"ports": {}, "cells": {}}}})
        scripts = {"yosys": f"echo '{empty}' > top.json", "nextpnr-himbaechel": nextpnr}
        for tool, script in (scripts | {"gowin_pack": ""}).items():
            write_script(tmp_path / tool, script)
        monkeypatch.setenv("PATH", str(tmp_path))
        Path("tiny.toml").write_text(DESIGN.format(5, "rgb"))
        status, _, message = tconkit("build", "tiny.toml", "--board", NANO, "-o", "out", "--native")
        assert not list(Path("out").glob("*.fs"))
        return status, message

    return build


@pytest.mark.slow
def test_a_placement_that_misses_a_hold_time_makes_no_bitstream(build_with, tmp_path):
    script = f"echo >> '{tmp_path}/runs'; echo Hold/min time violation > top.tim"
    status, message = build_with(script)
    assert status == 1 and "hold time is missed" in message
    assert (tmp_path / "runs").read_text() == "\n" * 4


@pytest.mark.slow
def test_a_carry_cell_that_nextpnr_has_filled_wrongly_makes_no_bitstream(build_with):
    def cell(table, **others):
        return {"type": "ALU", "parameters": {"RAW_ALU_LUT": f"{table:032b}", **others}}

    # Within a chain the same table is right: it adds 1.
    cells = {"mended": cell(0x000A, CIN_NETTYPE="LOGIC"), "within": cell(0x505A)}
    cells["leaking"] = cell(0x505A, CIN_NETTYPE="LOGIC")
    placed = json.dumps({"modules": {"top": {"cells": cells}}})
    status, message = build_with(f"echo '{placed}' > top.pnr.json")
    assert status == 1 and re.search(r"filled 1 of the carry cells.*first is leaking", message)
