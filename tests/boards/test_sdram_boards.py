"""A design's SDRAM on boards that describe their own: the two revisions of the Colorlight."""

import numpy as np
import pytest

from support import plan_of
from support.boards import pins_of, shown_pattern, simulation_of
from tconkit.boards.fitting.sdram_timing import reads_on_falling_edge
from tconkit.boards.fitting.top import Fitting
from tconkit.design.errors import InputError

V7, V8 = "colorlight-5a-75b", "colorlight-5a-75b-v8"
RGB_PINS = """
[pinout.rgb]
rgb_r = "-"
rgb_g = "-"
rgb_b = "-"
rgb_de = "-"
rgb_hsync = "-"
rgb_vsync = "-"
rgb_clk = "-"
"""


def wall(**memory):
    output = {"kind": "hub75", "clock_mhz": 60, "scan": 16, "chains": 8}
    tables = {"output": output, "memory": {"kind": "sdram", **memory}}
    return plan_of(width=32, height=256, bits=6, tables=tables)


def stored(width, height, fps, modeline, **memory):
    tables = {"output": {"kind": "rgb", "modeline": modeline}}
    tables["memory"] = {"kind": "sdram", **memory}
    return plan_of({"kind": "store"}, width=width, height=height, fps=fps, tables=tables)


@pytest.mark.parametrize(
    ("board", "mebibytes", "bank", "eighth"),
    [(V7, 4, "A7", "A15 F16 A14 E13 B14 A13"), (V8, 8, "B7 A8", "D16 E15 C16 B16 C15 B15")],
)
def test_one_design_fits_both_revisions(board, mebibytes, bank, eighth):
    plan = wall()
    fitting = Fitting(plan, board)
    memory, pins = fitting.plan.memory.params, pins_of(fitting)
    assert (memory.capacity, memory.data_bits) == (mebibytes << 20, 32)
    assert 15 < memory.refresh_clocks / 60 < 15.6
    assert pins["sdram_ba"] == bank and not {"sdram_dqm", "sdram_cke", "sdram_cs_n"} & set(pins)
    colors = ("r1", "g1", "b1", "r2", "g2", "b2")
    assert [pins[f"hub75_{color}"].split()[7] for color in colors] == eighth.split()
    assert fitting.plan.control.params.identity == plan.control.params.identity
    assert fitting.board.baud == 115_200
    assert not [warning for warning in fitting.warnings if "SDRAM" in warning]


def test_the_pin_whose_registers_cannot_be_packed_gets_none():
    fitting = Fitting(wall(), V7)
    sites = [site for wire in fitting.wiring.wires for site in wire.sites]
    assert [site.pin for site in sites if fitting.chip.lacks_register(site)] == ["M9"]
    top = fitting.files()["top.il"]
    assert "hub75_r2_held" in top and "hub75_r1_held" not in top


def test_a_stated_shape_gives_way_with_a_warning():
    warnings = Fitting(wall(banks=4, data_bits=32), V7).warnings
    (warning,) = [warning for warning in warnings if "SDRAM" in warning]
    assert "banks = 2" in warning and "in place of 4" in warning


@pytest.mark.parametrize("board", [V7, V8])
@pytest.mark.parametrize(
    ("mhz", "is_falling", "is_warned"),
    [(66, True, False), (75, True, True), (80, False, True), (90, False, False)],
)
def test_reads_allow_for_chips_that_hold_data_for_2_ns(fit, board, mhz, is_falling, is_warned):
    """With 4.5 ns there and back, a word is gone by the rising edge below 77 MHz."""
    plan = stored(8, 4, 60, "12.5 8 10 12 20 4 6 8 10", clock_mhz=mhz)
    fitting = fit(plan, f'extends = "{board}"{RGB_PINS}')
    assert reads_on_falling_edge(fitting.plan, fitting.board) == is_falling
    assert any("or of 87 to 125" in warning for warning in fitting.warnings) == is_warned


def test_a_chip_that_is_too_small_is_refused(fit):
    plan = stored(1024, 768, 10, "10 1024 1030 1040 1100 768 770 780 800", data_bits=32)
    with pytest.raises(InputError, match="the board's SDRAM has 4 MiB"):
        fit(plan, f'extends = "{V7}"{RGB_PINS}')
    assert fit(plan, f'extends = "{V8}"{RGB_PINS}').plan.memory.params.size > 4 << 20


def test_a_chip_that_is_too_narrow_is_refused(fit):
    plan = stored(640, 480, 60, "25 640 656 752 800 480 490 492 525", data_bits=32)
    shape = "sdram = { data_bits = 8, banks = 4, row_bits = 13, column_bits = 9 }"
    with pytest.raises(InputError, match=r"bandwidth .* 8-bit SDRAM"):
        fit(plan, f'extends = "ulx3s-25f"\n{shape}')


@pytest.mark.parametrize(("mhz", "is_warned_of"), [(60, True), (65, False)])
def test_a_stated_clock_is_checked_again_with_the_boards_narrower_chip(fit, mhz, is_warned_of):
    plan = stored(640, 480, 60, "25 640 656 752 800 480 490 492 525", data_bits=32, clock_mhz=mhz)
    shape = "sdram = { data_bits = 16, banks = 4, row_bits = 13, column_bits = 9 }"
    warnings = fit(plan, f'extends = "ulx3s-25f"\n{shape}').warnings
    assert plan.warnings == []
    assert any("raise clock_mhz in [memory]" in warning for warning in warnings) == is_warned_of


def test_bank_pins_must_match_on_a_board_that_does_not_describe_its_chip():
    plan = stored(8, 4, 60, "12.5 8 10 12 20 4 6 8 10", banks=2)
    with pytest.raises(InputError, match="set banks = 4"):
        Fitting(plan, "ulx3s-25f")


@pytest.mark.slow
@pytest.mark.parametrize("board", [V7, V8])
def test_frames_pass_through_the_chip_with_its_masks_tied_off(board, tmp_path):
    # Its buffers cover every bank and several rows.
    plan = stored(64, 24, 5000, "12.5 64 66 68 80 24 26 28 30", power_up_us=5)
    (tmp_path / "board.toml").write_text(f'format = 1\nextends = "{board}"{RGB_PINS}')
    with simulation_of(plan, tmp_path / "board.toml") as simulation:
        cards = {frame.tobytes() for frame in shown_pattern(plan, 12)}
        assert all(np.any(frame) and frame.tobytes() in cards for frame in simulation.frames(3))
