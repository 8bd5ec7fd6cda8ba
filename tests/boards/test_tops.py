"""The picture at the package pins of each preset's board, in a mode shrunk to save time."""

import numpy as np
import pytest

from support import plan_of, random_frames, through_model
from support.boards import (
    connection_to,
    pattern_frames,
    preset,
    settled,
    shown_pattern,
    simulation_of,
    without_repeats,
)

assert_equal = np.testing.assert_array_equal


@pytest.mark.slow
def test_dvi_12bit_shows_the_pattern_and_its_button_switches_the_stages_off():
    plan = preset("dvi-12bit", 32, 16, 25.175)
    with simulation_of(plan, "icebreaker") as board:
        assert_equal(board.frames(5), shown_pattern(plan, 5))
        host = connection_to(board, plan)
        host.show_pattern("ramp")
        plain = pattern_frames(plan, 1, pattern="ramp")[0] >> 4
        assert (settled(board) != plain).any() and board.peek("led") == 1
        # 32 even steps from 0 to 255, in five regions, on each of 16 lines.
        assert host.get("stretch.counts").tolist() == [16 * n for n in (7, 6, 6, 6, 7)]
        board.press()
        assert_equal(settled(board), plain)
        assert board.peek("led") == 0


@pytest.mark.slow
def test_transflective_follows_its_backlight_button_and_waits_for_lock():
    stage = {"kind": "transflective", "scale": 0.75, "debounce_cycles": 100}
    plan = preset("transflective", 16, 8, 9, stage=[stage])
    with simulation_of(plan, "icebreaker", baud=1_000_000) as board:
        assert_equal(board.frames(3), pattern_frames(plan, 3))
        host = connection_to(board, plan)
        host.show_pattern("flat", gray=63)
        board.poke("backlight_on", 0)
        settled(board)
        for frame in board.frames(4):
            assert set(frame.flat) == {47, 48} and frame.mean() == 47.25
        assert host.get("transflective.reflective") == 1

    with simulation_of(plan, "icebreaker", baud=1_000_000) as board:
        board.poke("locked", 0)
        board.run(30_000)
        board.poke("locked", 1)
        # Had it been running, the stripes of the card would have moved on.
        assert_equal(board.frames(2), pattern_frames(plan, 2))


@pytest.mark.parametrize("name", ["icebreaker", "colorlight-5a-75b"])
@pytest.mark.slow
def test_led_matrix_shows_the_pattern_and_then_a_picture(name):
    plan = preset("led-matrix", 16, 16, output={"panel": [16, 16], "unit_cycles": 2})
    with simulation_of(plan, name) as board:
        shown = without_repeats(board.frames(4))
        assert len(shown) >= 3
        assert_equal(shown, shown_pattern(plan, len(shown)))
        picture = random_frames(plan, 1)
        connection_to(board, plan).show(picture[0])
        assert_equal(settled(board), through_model(plan, picture)[0])


@pytest.mark.slow
def test_lcd_720p_sends_the_pattern_over_its_serial_lanes():
    plan = preset("lcd-720p", 32, 16, 74.25)
    with simulation_of(plan, "ulx3s-25f") as board:
        assert_equal(board.frames(4), shown_pattern(plan, 4))


@pytest.mark.slow
def test_lcd_90hz_pairs_frames_through_the_sdram_pins():
    plan = preset("lcd-90hz", 16, 8, 13.5, memory={"power_up_us": 5})
    with simulation_of(plan, "ulx3s-25f") as board:
        assert_equal(board.frames(6), shown_pattern(plan, 6)[:6])
        picture = random_frames(plan, 1)
        connection_to(board, plan).show(picture[0])
        settled(board, 8)
        pair = through_model(plan, picture * 3)[:2]
        assert {frame.tobytes() for frame in board.frames(2)} == {f.tobytes() for f in pair}


@pytest.mark.slow
def test_a_slow_sdram_is_read_in_time_and_open_syncs_are_still_decoded(tmp_path):
    tables = {
        "output": {"kind": "rgb", "modeline": "12.5 8 10 12 20 4 6 8 10"},
        "memory": {"kind": "sdram", "clock_mhz": 50, "power_up_us": 5},
    }
    plan = plan_of({"kind": "store"}, width=8, height=4, bits=4, bus="none", tables=tables)
    text = 'format = 1\nextends = "ulx3s-25f"\npins = { rgb_hsync = "-", rgb_vsync = "-" }'
    (tmp_path / "board.toml").write_text(text)
    with simulation_of(plan, tmp_path / "board.toml") as board:
        assert_equal(board.frames(3), shown_pattern(plan, 3))


@pytest.mark.slow
def test_oled_shows_the_pattern_in_subframes():
    plan = preset("oled", 16, 8, output={"unit_cycles": 4, "scan_cycles": 4})
    with simulation_of(plan, "ulx3s-25f") as board:
        shown = without_repeats(board.frames(4))
        assert len(shown) >= 3
        assert_equal(shown, shown_pattern(plan, len(shown)))


@pytest.mark.slow_but("rgb")
@pytest.mark.parametrize("kind", ["rgb", "dvi"])
def test_parallel_video_comes_out_again_with_no_bus(kind):
    mode = {"modeline": "40 16 18 20 40 8 10 12 20"}
    tables = {"input": {"kind": "parallel", **mode}, "output": {"kind": kind, **mode}}
    plan = plan_of({"kind": "gamma", "exponent": 2}, width=16, height=8, bus="none", tables=tables)
    frames = random_frames(plan, 4)
    with simulation_of(plan, "ulx3s-12f") as board:
        board.run(2000)
        for frame in frames:
            board.play(frame)
        assert_equal(board.frames(3), through_model(plan, frames[:3]))
