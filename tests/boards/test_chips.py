"""What builds assume of chips and boards: PLL limits, differential pairs and platform classes."""

import importlib
import pkgutil
import re

import amaranth_boards
import numpy as np
import pytest
from amaranth.build import Platform

from support.boards import preset, scanning, shown_pattern
from tconkit.boards.families.ecp5 import family as ecp5
from tconkit.boards.fitting.clocks import solve_clocks
from tconkit.boards.fitting.top import Fitting
from tconkit.boards.virtual.simulation import BoardSimulation
from tconkit.design.errors import CheckError, InputError

ICESUGAR_PRO = """platform = "icesugar_pro.ICESugarProPlatform"
pins = { dvi_tmds0 = "G1/F1", dvi_tmds1 = "J1/H2", dvi_tmds2 = "L1/K2", dvi_clk = "%s" }
"""
NO_PANEL = "".join(f'pins.rgb_{n} = "-"\n' for n in ("r", "g", "b", "de", "hsync", "vsync", "clk"))


def standards(fitting):
    """The I/O standard of each pin that an ECP5's constraints place."""
    pattern = r'SITE "(\w+)";\s+IOBUF PORT "\S+"[^;]* IO_TYPE=(\w+)'
    return dict(re.findall(pattern, fitting.files()["top.lpf"]))


def rates_within_ecp5_limits(plan, oscillator):
    rates = {"oscillator": oscillator}
    plls = solve_clocks(plan, "ecp5", oscillator, is_serial=True, baud=1e6).plls
    assert len(plls) <= 2
    for pll in plls:
        comparison = rates[pll.reference] / pll.settings["CLKI_DIV"]
        vco = comparison * pll.settings["CLKFB_DIV"] * pll.settings["CLKOP_DIV"]
        assert 10e6 <= comparison <= 400e6 and 400e6 <= vco <= 800e6
        rates |= {name: vco / divider for name, divider in pll.dividers.items()}
    return rates


@pytest.mark.parametrize(
    ("oscillator", "mhz", "error"),
    [(25, 74.25, 1e-9), (25, 25.175, 1e-4), (12, 65, 0.005), (19.2, 57, 0.005), (100, 40, 1e-9)],
)
def test_ecp5_plls_compare_at_10_mhz_or_more(oscillator, mhz, error):
    rates = rates_within_ecp5_limits(scanning(mhz, "dvi"), oscillator * 1e6)
    assert rates["pixel"] == pytest.approx(mhz * 1e6, rel=error)
    assert rates["serial"] == pytest.approx(5 * rates["pixel"])


def test_an_oscillator_too_slow_for_the_phase_detector_is_refused():
    with pytest.raises(InputError, match="10 MHz or more"):
        solve_clocks(scanning(25), "ecp5", 8e6, is_serial=False, baud=1e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "changes"),
    [
        ("ulx3s-25f", {"CLKI_DIV": 4, "CLKFB_DIV": 4}),
        ("icebreaker", {"DIVR": 1, "DIVF": 105}),
    ],
)
def test_the_pll_models_refuse_a_slow_phase_detector(board, changes):
    fitting = Fitting(scanning(25 if "CLKI_DIV" in changes else 39.75), board)
    fitting.clocks.plls[0].settings.update(changes)
    with (
        BoardSimulation(fitting, optimise=False) as simulation,
        pytest.raises(CheckError, match="PLL's settings"),
    ):
        simulation.run(100)


@pytest.mark.slow
def test_only_the_second_of_two_plls_in_a_row_has_its_reset_enabled():
    top = Fitting(scanning(74.25), "ulx3s-25f").verilog(1e6)
    plls = re.findall(r"EHXPLLL #\(.*?\);", top, flags=re.DOTALL)
    resets = {(".RST(1'h0)" not in pll, '.PLLRST_ENA("ENABLED")' in pll) for pll in plls}
    assert resets == {(False, False), (True, True)}


@pytest.mark.slow
def test_the_ecp5_pll_model_refuses_a_reset_that_is_not_enabled():
    plan = scanning(74.25)
    fitting = Fitting(plan, "ulx3s-25f")
    with BoardSimulation(fitting, baud=1e6, optimise=False) as board:
        np.testing.assert_array_equal(board.frames(1), shown_pattern(plan, 1))
    careless = fitting.verilog(1e6).replace('PLLRST_ENA("ENABLED")', 'PLLRST_ENA("DISABLED")')
    with pytest.raises(CheckError, match="reset disabled"):
        BoardSimulation(fitting, baud=1e6, netlist=careless, optimise=False)


def test_pins_that_are_not_the_chips_pair_are_driven_one_by_one(fit):
    placed = standards(fit(scanning(25, "dvi"), ICESUGAR_PRO % "D1/E2"))
    del placed["P6"]
    split = dict.fromkeys(("G1", "F1", "J1", "H2", "L1", "K2"), "LVCMOS33")
    assert placed == split | {"D1": "LVCMOS33D"}


@pytest.mark.parametrize(
    "text",
    [ICESUGAR_PRO % "E2/D1", ICESUGAR_PRO % "D1/E2" + 'attributes.dvi_clk.IO_TYPE = "LVCMOS33"'],
    ids=["swapped", "single-ended"],
)
def test_a_true_pair_that_the_chip_would_not_drive_is_split_too(fit, text):
    assert all(wire.sites[0].is_split for wire in fit(scanning(25, "dvi"), text).wiring.wires)


def test_without_the_database_outputs_are_split_and_inputs_get_a_warning(fit, monkeypatch):
    monkeypatch.setattr(ecp5, "_io_cells", lambda device, package: None)
    fitting = fit(scanning(25, "dvi"), 'clock_pin = "C1/C2"\n' + ICESUGAR_PRO % "D1/E2")
    assert all(wire.sites[0].is_split for wire in fitting.wiring.wires)
    assert fitting.warnings == ["the chip pairs C1 with its own partner; check that this is C2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "ulx3s-25f"\npins.button = "A16/C14"', "button: A16 and C14"),
        ('extends = "ulx3s-25f"\nclock_pin = "A16/C14"', "clock: A16 and C14"),
        ('extends = "icebreaker"\npins.button = "27/25"', "button: 27 and 25"),
        (
            'extends = "ulx3s-25f"\npins.led = "A16/C14"\nattributes.led.IO_TYPE = "LVDS"',
            "led: A16 and C14",
        ),
    ],
)
def test_a_false_pair_that_cannot_be_split_is_refused_by_name(fit, text, message):
    with pytest.raises(InputError, match=f"{message} are not a differential pair"):
        fit(preset("dvi-12bit"), text)


SPLIT_BOARDS = [
    ("dvi", 25.175, ICESUGAR_PRO % "E2/D3"),
    ("rgb", 12, 'extends = "icebreaker"\npins = { rgb_clk = "38/27", rgb_de = "!32/25" }'),
]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "mhz", "text"), SPLIT_BOARDS, ids=["ecp5", "ice40"])
def test_split_pairs_show_the_picture_and_a_wrong_negative_pin_fails(fit, kind, mhz, text):
    plan = scanning(mhz, kind)
    fitting = fit(plan, text)
    with BoardSimulation(fitting, baud=1e6, optimise=False) as board:
        np.testing.assert_array_equal(board.frames(2), shown_pattern(plan, 2))

    # The top level loses the cell of its clock's negative pin.
    pattern = rf"\S+ +{kind}_clk_negative_pad \(.*?\);"
    broken, count = re.subn(pattern, "", fitting.verilog(1e6), flags=re.DOTALL)
    assert count == 1
    fitting.verilog = lambda baud: broken
    with (
        BoardSimulation(fitting, baud=1e6, optimise=False) as board,
        pytest.raises(CheckError, match="same level"),
    ):
        board.frames(1)


def test_the_ulx3s_pulls_up_the_esp32s_gpio0_on_every_version_and_drives_neither_pin(fit):
    fitting = Fitting(scanning(25), "ulx3s-25f")
    pulled = re.findall(
        r'SITE "(\w+)";\s+IOBUF PORT "high[^;]*PULLMODE=UP', fitting.files()["top.lpf"]
    )
    assert pulled == ["L2", "F1"] and fitting.wiring.wires[-1].role == "pulled_up"
    moved = fit(scanning(25), 'extends = "ulx3s-25f"\npins.rgb_de = "F1"')
    assert [site.pin for site in moved.wiring.wires[-1].sites] == ["L2"]


def platform_classes():
    for module in pkgutil.iter_modules(amaranth_boards.__path__):
        members = vars(importlib.import_module(f"amaranth_boards.{module.name}"))
        for name, member in members.items():
            if isinstance(member, type) and issubclass(member, Platform):
                yield f"{module.name}.{name}"


@pytest.mark.parametrize("elaborates", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_platform_class_works_or_is_refused(fit, elaborates):
    plan, working, refused = scanning(25), set(), set()
    for name in platform_classes():
        try:
            fitting = fit(plan, f'platform = "{name}"\n{NO_PANEL}')
        except InputError:
            refused.add(name)
        else:
            assert not elaborates or "build_top.json" in fitting.files()
            working.add(name)
    assert {"versa_ecp5.VersaECP5Platform", "icestick.ICEStickPlatform"} <= working
    assert "tang_nano_9k.TangNano9kPlatform" in working
    assert {"tang_nano.TangNanoPlatform", "de0.DE0Platform"} <= refused


@pytest.mark.parametrize(
    ("platform", "device"),
    [
        ("arty_a7.ArtyA7_35Platform", "iCE40HX8K"),
        ("icebreaker.ICEBreakerPlatform", "LFE5U-25F"),
        ("ulx3s.ULX3S_25F_Platform", "iCE40HX8K"),
    ],
)
def test_a_device_of_another_family_than_its_platform_is_refused(fit, platform, device):
    with pytest.raises(InputError, match=r"not an iCE40 or an ECP5|family"):
        fit(scanning(25), f'platform = "{platform}"\ndevice = "{device}"\npackage = "BG381"')


def test_a_platform_that_runs_from_the_chips_own_oscillator_is_told_what_to_write(fit):
    text = f'platform = "upduino_v3.UpduinoV3Platform"\n{NO_PANEL}'
    with pytest.raises(InputError, match=r"own SB_HFOSC, which may be 10 % off") as refusal:
        fit(scanning(25), text)
    chip = fit(scanning(25), text + re.search(r'clock_pin = "\w+"', str(refusal.value))[0]).chip
    assert (chip.clock.pin, chip.clock_hz) == ("20", 12e6)
    with pytest.raises(InputError, match="serial link; connect an oscillator, and add its clock_"):
        fit(scanning(25), text.replace("v3", "v1").replace("V3", "V1"))


def test_a_clock_pin_has_the_rate_that_its_platform_gives_it(fit):
    text = f'platform = "upduino_v3.UpduinoV3Platform"\n{NO_PANEL}clock_pin = '
    assert fit(scanning(25), text + '"20"').chip.clock_hz == 12e6
    assert fit(scanning(25), text + '"20"\nclock_mhz = 16').chip.clock_hz == 16e6
    with pytest.raises(InputError, match="clock on pin 44 is not known; add clock_mhz"):
        fit(scanning(25), text + '"44"')
