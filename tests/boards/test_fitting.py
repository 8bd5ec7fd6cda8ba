"""Board files, pin-outs and PLL settings."""

import re
from pathlib import Path

import pytest

from support import plan_of
from support.boards import preset
from tconkit.boards.description import board_summaries
from tconkit.boards.fitting.clocks import solve_clocks
from tconkit.boards.fitting.top import Fitting
from tconkit.design.errors import InputError
from tconkit.design.load import load_plan

RELEASED = Path(__file__).parents[1] / "release" / "designs"
VGA = preset("dvi-12bit")
MATRIX = preset("led-matrix")


def pins_of(plan, board, **options):
    wires = Fitting(plan, board, **options).wiring.wires
    return {w.name: "!" * w.is_inverted + " ".join(map(str, w.sites)) for w in wires}


def scanning(mhz, kind="rgb", bits=4, **tables):
    output = {"kind": kind, "modeline": f"{mhz} 8 10 12 20 4 6 8 10"}
    return plan_of(bits=bits, tables={"output": output, **tables})


def board_file(folder, text):
    (folder / "my board.toml").write_text(f"format = 1\n{text}")
    return folder / "my board.toml"


# The package pins below are those of the sources that docs/pinouts.md lists.
def test_the_dvi_pmod_has_its_published_pins():
    assert pins_of(VGA, "icebreaker") == {
        **{"rgb_r": "48 2 3 4", "rgb_g": "44 45 46 47", "rgb_b": "34 36 42 43"},
        **{"rgb_clk": "38", "rgb_de": "32", "rgb_hsync": "31", "rgb_vsync": "28"},
        **{"uart_rx": "6", "uart_tx": "9", "button": "!10", "led": "!37"},
    }


@pytest.mark.parametrize(
    ("board", "pins"),
    [
        ("icebreaker", "4 2 47 3 48 46 43 38 34 31 28 32 36 42"),
        ("colorlight-5a-75b", "F3 F1 G3 G2 H3 H5 L2 K1 J5 K2 F15 B16 J14 F12"),
        ("colorlight-5a-75b-v8", "C4 D4 E4 D3 F5 E3 N5 N3 P3 P4 N4 M3 N1 M4"),
    ],
)
def test_hub75_has_its_published_pins(board, pins):
    names = ["r1", "g1", "b1", "r2", "g2", "b2", *"abcde", "clk", "lat", "oe_n"]
    placed = pins_of(MATRIX, board)
    assert [placed[f"hub75_{name}"] for name in names] == pins.split()


def test_the_ulx3s_has_its_published_pins():
    dvi = pins_of(preset("lcd-720p"), "ulx3s-45f")
    lanes = [dvi[f"dvi_{name}"] for name in ("tmds0", "tmds1", "tmds2", "clk")]
    assert lanes == ["A16/B16", "A14/C14", "A12/A13", "A17/B18"]
    assert (dvi["uart_rx"], dvi["uart_tx"], dvi["button"]) == ("M1", "L4", "R1")
    assert dvi["high"] == "L2 F1"
    sdram = pins_of(preset("lcd-90hz"), "ulx3s-25f")
    controls = [sdram[f"sdram_{name}"] for name in ("clk", "cke", "cs_n", "ras_n", "cas_n", "we_n")]
    assert controls == ["F19", "F20", "P20", "R20", "T19", "T20"]


@pytest.mark.slow
def test_every_built_in_board_has_its_chip():
    plans = {"ic": VGA, "co": MATRIX, "ul": VGA, "ta": VGA}
    devices = {name: Fitting(plans[name[:2]], name).chip.device for name in board_summaries()}
    assert devices == {
        "icebreaker": "iCE40UP5K",
        "tang-nano-9k": "GW1NR-9C",
        **dict.fromkeys(("colorlight-5a-75b", "colorlight-5a-75b-v8"), "LFE5U-25F"),
        **{f"ulx3s-{size}f": f"LFE5U-{size}F" for size in (12, 25, 45, 85)},
    }


def test_the_first_pinout_that_is_wide_enough_is_taken():
    assert Fitting(scanning(25, bits=3), "icebreaker").wiring.pinout == "dvi-12bit"
    assert Fitting(scanning(25, bits=5), "icebreaker").wiring.pinout == "rgb-18bit"
    assert pins_of(VGA, "icebreaker", pinout="rgb-18bit")["rgb_r"] == "4 2 47 45 3 48"


def test_a_narrow_input_takes_the_top_pins():
    pins = pins_of(scanning(25, bits=2, input={"kind": "parallel"}), "ulx3s-25f")
    assert pins["parallel_r"] == "C8 B8"


def test_a_file_changes_a_built_in_board(tmp_path):
    text = """extends = "icebreaker"
    pins = { led = "-", rgb_hsync = "!pmod_2:1" }
    pinout.dvi-12bit = { rgb_vsync = "25" }"""
    changed = pins_of(VGA, "icebreaker") | {"rgb_hsync": "!27", "rgb_vsync": "25"}
    del changed["led"]
    assert pins_of(VGA, board_file(tmp_path, text)) == changed


def test_inputs_on_one_pin_share_their_settings(tmp_path):
    text = 'extends = "colorlight-5a-75b"\nattributes.button.PULLMODE = "UP"'
    wires = Fitting(MATRIX, board_file(tmp_path, text)).wiring.wires
    pulls = {wire.name: wire.sites[0].attributes.get("PULLMODE") for wire in wires}
    assert (pulls["uart_rx"], pulls["button"], pulls["uart_tx"]) == ("UP", "UP", None)


def with_sdram(**keys):
    return scanning(25, stage=[{"kind": "store"}], memory={"kind": "sdram", **keys})


def test_sdram_needs_its_clock_but_not_its_chip_select(tmp_path):
    text = 'extends = "ulx3s-25f"\npins.sdram_{} = "-"'
    assert "sdram_cs_n" not in pins_of(with_sdram(), board_file(tmp_path, text.format("cs_n")))
    with pytest.raises(InputError, match="sdram_clk: the design cannot run without it"):
        Fitting(with_sdram(), board_file(tmp_path, text.format("clk")))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"clock_mhz": 50}, ""),
        ({"clock_mhz": 75}, "at 75 MHz .* up to 66, or of 80 to 125"),
        ({"clock_mhz": 100}, ""),
        ({"clock_mhz": 150}, "at 150 MHz .*"),
        ({"read_delay": 1}, ".* read too late .*"),
    ],
)
def test_sdram_reads_with_little_margin_get_a_warning(keys, warning):
    assert re.fullmatch(warning, "".join(Fitting(with_sdram(**keys), "ulx3s-25f").warnings))


def test_every_board_file_of_the_manual_has_the_format_of_board_files():
    pages = (Path(__file__).parents[2] / "docs").rglob("*.md")
    text = "".join(page.read_text("utf-8") for page in pages)
    assert set(re.findall(r"```toml board\n(.*)", text)) == {"format = 1"}


@pytest.mark.slow
def test_the_board_files_of_the_manual_work(tmp_path):
    page = (Path(__file__).parents[2] / "docs/board-file.md").read_text("utf-8")
    examples = re.findall(r"```toml board\nformat = 1\n(.*?)```", page, flags=re.DOTALL)
    assert len(examples) == 2
    for example, constraint in zip(
        examples, ("rgb_clk_0__io 38", "oscillator_0__io J3"), strict=True
    ):
        fitting = Fitting(scanning(25), board_file(tmp_path, example))
        assert f"set_io {constraint}" in fitting.files()["top.pcf"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "icebraker"', 'did you mean "icebreaker"'),
        ('extends = "icebreaker"\nbaudrate = 1', 'unknown key "baudrate"'),
        ('extends = "icebreaker"\npins.rgb_clk = "pmod_0:5"', r'rgb_clk: .* no pin "pmod_0:5"'),
        ('extends = "icebreaker"\npins.rgb_clk = "32"', "rgb_clk and rgb_de are both on pin 32"),
        ('extends = "icebreaker"\npins.led = "35"', "led and the board's clock are both on"),
        ('extends = "icebreaker"\npins.buton = "27"', 'buton: .*did you mean "button"'),
        ('extends = "icebreaker"\npins.rgb_r = "27"', "rgb_r has 1 pins for 4 bits"),
        ('extends = "icebreaker"\nattributes.led.PULLUP = "a b"', "attributes"),
        ('extends = "icebreaker"\nbaud = 12_000_000\nclock_mhz = 1', "PLLs cannot make"),
        ('platform = "icebreaker.Nothing"', "amaranth-boards has no board"),
        ('platform = "arty_a7.ArtyA7_35Platform"', "not an iCE40 or an ECP5"),
        ('device = "LFE5U-25F"\npackage = "QFN"', "package"),
        ('device = "iCE40HX8K"\npackage = "CT256"', "no clock"),
        ("", "no chip"),
        ("[pins", "not valid TOML"),
    ],
)
def test_a_bad_board_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=f"my board.toml: .*{message}"):
        Fitting(VGA, board_file(tmp_path, text))


@pytest.mark.parametrize(
    ("plan", "board", "options", "message"),
    [
        (VGA, "ulx3s", {}, 'no board "ulx3s"; did you mean "ulx3s-'),
        (VGA, "icebreaker", {"pinout": "dvi"}, 'no pin-out "dvi"'),
        (VGA, "colorlight-5a-75b", {}, "rgb_r has no pin"),
        (scanning(25, bits=8), "icebreaker", {}, "rgb_r has 6 pins for 8 bits.*frc"),
        (plan_of(), "icebreaker", {}, r"\[output\] is a stream"),
        (MATRIX, "icebreaker", {"main_clock": 30e6}, "set clock_mhz in it"),
        (VGA, "icebreaker", {"main_clock": 2e6}, "too slow"),
        (scanning(148.5, "dvi"), "ulx3s-25f", {}, "serial 742.5 MHz"),
    ],
)
def test_a_design_that_cannot_go_on_a_board_is_explained(plan, board, options, message):
    with pytest.raises(InputError, match=message):
        Fitting(plan, board, **options)


def solved(mhz, family, oscillator, kind="rgb", **tables):
    plan = scanning(mhz, kind, **tables)
    return solve_clocks(plan, family, oscillator, is_serial=kind == "dvi", baud=1e6)


@pytest.mark.parametrize(("mhz", "is_warned_of"), [(15, True), (25, False), (None, False)])
def test_an_asked_main_clock_that_is_too_slow_is_warned_of(mhz, is_warned_of):
    # 640 beats in each line of 800 pixel clocks at 25.175 MHz need 20.14 MHz.
    plan = plan_of(width=640, height=480, tables={"output": {"kind": "rgb", "mode": "640x480@60"}})
    clocks = solve_clocks(plan, "ecp5", 25e6, is_serial=False, baud=1e6, main=mhz and mhz * 1e6)
    assert ("the design needs 20.2 MHz" in str(clocks.warnings)) == is_warned_of


def test_the_ice40_settings_for_40_mhz_are_those_of_the_icebreaker_examples():
    clocks = solved(40, "ice40", 12e6)
    assert clocks.plls[0].settings == {"DIVR": 0, "DIVF": 52, "DIVQ": 4, "FILTER_RANGE": 1}
    assert clocks.warnings == (
        "the pixel clock is 39.75 MHz, the nearest that the PLL makes to 40",
    )


@pytest.mark.parametrize("mhz", [1, 9, 25.175, 33.333, 65, 108])
def test_ice40_settings_keep_the_limits(mhz):
    clocks = solved(mhz, "ice40", 12e6)
    (pll,) = clocks.plls
    vco = 12e6 / (pll.settings["DIVR"] + 1) * (pll.settings["DIVF"] + 1)
    out = vco / 2 ** pll.settings["DIVQ"]
    assert 533e6 <= vco <= 1066e6 and 16e6 <= out <= 275e6
    assert out / pll.dividers["pixel"] == pytest.approx(mhz * 1e6, rel=0.01)
    assert out / pll.dividers["sync"] >= max(0.99 * mhz * 1e6, 8e6)


@pytest.mark.slow_but("25.175")
@pytest.mark.parametrize("mhz", [25.175, 27, 40, 65, 71, 74.25])
def test_ecp5_settings_keep_the_limits_and_the_serial_ratio(mhz):
    memory = {"kind": "sdram", "clock_mhz": 100}
    clocks = solved(mhz, "ecp5", 25e6, "dvi", stage=[{"kind": "store"}], memory=memory)
    rates = {"oscillator": 25e6}
    for pll in clocks.plls:
        comparison = rates[pll.reference] / pll.settings["CLKI_DIV"]
        vco = comparison * pll.settings["CLKFB_DIV"] * pll.settings["CLKOP_DIV"]
        assert comparison >= 10e6 and 400e6 <= vco <= 800e6
        assert pll.dividers.get("pixel", 0) == 5 * pll.dividers.get("serial", 0)
        rates |= {name: vco / divider for name, divider in pll.dividers.items()}
    assert rates["pixel"] == pytest.approx(mhz * 1e6, rel=0.005)
    assert 99.5e6 <= rates["sync"] <= 100.000001e6


@pytest.mark.slow_but("dvi-12bit-icebreaker-mhz0")
@pytest.mark.parametrize(
    ("name", "board", "mhz"),
    [
        ("dvi-12bit", "icebreaker", {"sync": 25.125, "pixel": 25.125}),
        ("led-matrix", "icebreaker", {"sync": 60}),
        ("led-wall", "colorlight-5a-75b", {"sync": 120, "rgmii": 125}),
        ("lcd-720p", "ulx3s-25f", {"sync": 74.25, "pixel": 74.25, "serial": 371.25}),
        ("monitor", "ulx3s-25f", {"sync": 50, "parallel": 50, "pixel": 50, "serial": 175}),
        ("nano-dvi", "tang-nano-9k", {"sync": 25.2, "pixel": 25.2, "serial": 126}),
    ],
)
def test_released_designs_keep_their_clocks(name, board, mhz):
    plan = load_plan(RELEASED / f"{name}-2.toml")
    rates = Fitting(plan, board).clocks.rates
    assert {domain: hz / 1e6 for domain, hz in rates.items()} == pytest.approx(mhz)
    assert rates["sync"] == pytest.approx(plan.clock_plan.main, rel=0.005)


def test_four_pixels_a_clock_run_at_the_clock_that_check_prints():
    output = {"kind": "rgb", "mode": "1920x1080@60"}
    plan = plan_of(width=1920, height=1080, pixels_per_clock=4, tables={"output": output})
    assert plan.clock_plan.main < 148.5e6 / 3
    assert 1 <= Fitting(plan, "ulx3s-25f").clocks.rates["sync"] / plan.clock_plan.main < 1.1


def test_an_output_with_no_frame_store_runs_from_the_clock_of_its_input():
    source = {"kind": "parallel", "modeline": "74.25 8 10 12 20 4 6 8 10"}
    assert solved(74.25, "ecp5", 25e6, input=source).follows == {"pixel": "parallel"}
    clocks = solved(74.25, "ecp5", 25e6, "dvi", input=source)
    assert [pll.reference for pll in clocks.plls] == ["parallel", "oscillator"]
    assert clocks.rates["pixel"] == 74.25e6 < clocks.rates["sync"]
