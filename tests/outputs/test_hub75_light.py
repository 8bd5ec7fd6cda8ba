"""The `hub75` output's light: its refresh rate, its dark grays, and its dimming."""

import tomllib

import numpy as np
import pytest

from support import flat, rig_of, through_model
from support.designs import preset_plan
from support.scheduled import every_code, output_plan, show
from tconkit.design.errors import InputError
from tconkit.design.load import design_from
from tconkit.design.outputs.hub75.multiplex import KNOWN, Panel, scan_of
from tconkit.design.plan import Plan
from tconkit.design.presets import preset_text
from tconkit.model.inputs.pattern import PatternModel
from tconkit.model.outputs.hub75 import Hub75Model
from tconkit.sim.outputs.hub75.wiring import wiring

MATRIX = tomllib.loads(preset_text("led-matrix"))
ELEVEN_BITS = {"width": 64, "height": 64, "bits": 11}


@pytest.fixture(scope="module")
def matrix():
    """The preset's output and memory, fed with codes of light."""
    plan = Plan(design_from({**MATRIX, "video": ELEVEN_BITS, "stage": []}))
    with rig_of(plan, optimise=True) as rig:
        yield rig


@pytest.mark.slow
def test_the_preset_refreshes_at_1600_hz_with_all_its_bits(matrix):
    frame = every_code(matrix.plan)
    matrix.write("output.brightness", 255)
    showing = show(matrix, frame)
    light, seconds = showing.light.sum(axis=0), len(showing.rows) / 48.75e6
    np.testing.assert_array_equal(light, light[light > 0].min() * frame)
    assert seconds < 1 / 100
    assert showing.light.any(axis=(2, 3)).all() and len(showing.light) / seconds >= 1600
    assert light.max() * 32 / len(showing.rows) >= 0.7
    assert matrix.monitor.figures["refresh_cycles"] == matrix.plan.output.params.refresh_cycles
    # A camera sees the same light in every refresh, whatever the gray.
    for code in (1, 100, 2046):
        assert np.ptp(show(matrix, flat(matrix.plan, code)).light.sum(axis=(1, 2, 3))) == 0


@pytest.mark.slow
def test_the_preset_dims_evenly_and_never_falls(matrix):
    frame = every_code(matrix.plan)
    by_code = np.argsort(frame, axis=None, kind="stable")
    full = None
    for brightness in (255, 1, 2, 3, 4, 32, 51, 52, 128, 254):
        matrix.write("output.brightness", brightness)
        light = show(matrix, frame).light.sum(axis=0)
        full = full or light.max()
        assert (np.diff(light.ravel()[by_code]) >= 0).all()
        assert light.max() / full == pytest.approx(brightness / 255, abs=0.002)
        if brightness == 3:
            # The unit of 5 clocks stops at 2, for 40 ns. The codes are scaled for the rest.
            assert len(np.unique(light)) >= 2047 * (3 / 255) / (2 / 5)


def matrix_with(**keys):
    return output_plan("hub75", {"clock_mhz": 60, **keys}, **ELEVEN_BITS).output.params


@pytest.mark.parametrize("unit", [1, 5, 8, 21, 4096])
def test_every_step_of_fine_dimming_adds_light(unit):
    params = matrix_with(unit_cycles=unit, fine_dimming=True)
    shares = np.array([np.prod(params.dimming(level)) for level in range(256)]) / (256 * unit)
    assert (np.diff(shares) > 0).all() and shares[-1] == 1
    np.testing.assert_allclose(shares, np.arange(256) / 255, atol=0.002)


def test_a_brightness_below_the_coarse_steps_is_dimmed_finely():
    dimmest = matrix_with(brightness=1)
    assert dimmest.light_share == pytest.approx(1 / 255, rel=0.02)
    assert dimmest.facts()["light"].startswith("0.391 % of full, in 6.02 bits")
    assert matrix_with(brightness=1, fine_dimming=False).light_share == 1 / 8
    coarse = matrix_with(brightness=100)
    assert (coarse.light_share, coarse.depth_left) == (0.5, 11)


@pytest.mark.parametrize("frc_bits", range(5, 11))
def test_two_planes_of_frc_add_up_to_the_code(frc_bits):
    plan = output_plan("hub75", {"frc_bits": frc_bits}, width=64, height=32, bits=11)
    frame = every_code(plan)
    light = Hub75Model(plan.output.params).refreshes(frame)
    assert len(light) == {5: 8, 6: 8, 7: 16, 8: 16, 9: 32, 10: 32}[frc_bits]
    np.testing.assert_array_equal(light.sum(axis=0), frame)


@pytest.mark.parametrize("hz", [60, 480, 1000, 1920])
def test_a_refresh_rate_is_reached(hz):
    params = matrix_with(refresh_hz=hz)
    assert params.refresh_rate >= hz and params.showing_rate >= 60 and params.duty >= 0.7


def test_a_refresh_rate_out_of_reach():
    with pytest.raises(InputError, match=r"9000 is out of reach at 60 MHz, where 2\d\d\d Hz"):
        matrix_with(refresh_hz=9000)


def test_the_preset_gives_dark_grays_the_nearest_light_to_srgb():
    plan = Plan(design_from(MATRIX))
    grays = flat(plan, 0)
    grays[0, :33] = np.arange(33)[:, None]
    light = through_model(plan, [grays])[0, 0, :33, 0]
    shares = np.arange(33) / 255
    srgb = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    assert light.tolist() == np.rint(2047 * srgb).tolist() and light[1] > 0


def as_the_page_says(seen, width, height):
    """The keys that docs/cores/hub75-probe.md leads to, from what the panel shows over time."""
    if seen[0].any(axis=(1, 2)).argmax() >= height // 2:
        seen = seen[:, ::-1, ::-1]
    lines = np.flatnonzero(seen[0].any(axis=(1, 2)))
    first, second = ("rgb"[seen[0, line, 0].argmax()] for line in lines[:2])
    order = first + second + ({*"rgb"} - {first, second}).pop()
    scan = int(lines[2] - lines[0]) if len(lines) > 2 else height // 2
    is_white = seen.all(axis=3)
    steps = np.argwhere(is_white[1:] & ~is_white[:-1])
    path = [f"{chr(ord('a') + y // scan)}{x}" for _, y, x in steps]
    return {
        "panel": [width, height],
        "scan": scan,
        "multiplex": " ".join(path),
        "color_order": order,
    }


@pytest.fixture(scope="module")
def probe():
    """The probe's pictures at addresses 0 and 1, each time that the white line has grown."""
    plan = preset_plan("led-probe")
    model = PatternModel(plan.input.params)
    pictures = np.array([model.draw() for _ in range(16 * 257)][::16])
    assert not pictures[:, 2:].any()
    return pictures[:, :2]


@pytest.mark.parametrize("number", range(23))
def test_a_wiring_can_be_read_off_the_probe(probe, number):
    width, height = (KNOWN[number].width, KNOWN[number].height) if number else (64, 32)
    x, y = wiring(Panel(width, height, scan_of(height, number, None), number))
    # The panel keeps the last bits of each row. Its pins R, G and B light green, blue and red.
    seen = np.zeros((len(probe), height, width, 3), bool)
    seen[:, y[0, :2], x[0, :2]] = probe[:, :, -x.shape[2] :][..., [2, 0, 1]] > 0
    keys = as_the_page_says(seen, width, height)
    assert keys["color_order"] == "gbr"

    read_x, read_y = wiring(
        output_plan("hub75", keys, width=width, height=height).output.params.panel
    )
    if number in (9, 16):
        read_x, read_y = width - 1 - read_x, height - 1 - read_y
    np.testing.assert_array_equal([read_x, read_y], [x, y])
