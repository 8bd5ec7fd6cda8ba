"""Colorimetry, against published values and against scikit-image."""

import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab

from tconkit.sim.optics.color import (
    ciede2000,
    delta_e,
    hue_errors,
    lab,
    lightness,
    luminance,
    srgb_light,
)


# From table 1 of Sharma, Wu and Dalal, Color Research and Application 30 (2005). These pairs lie
# among the blues, at gray, and on both sides of a turn of 180°.
@pytest.mark.parametrize(
    ("first", "second", "difference"),
    [
        ((50, 2.6772, -79.7751), (50, 0, -82.7485), 2.0425),
        ((50, -1.3802, -84.2814), (50, 0, -82.7485), 1.0000),
        ((50, 0, 0), (50, -1, 2), 2.3669),
        ((50, 2.49, -0.001), (50, -2.49, 0.0009), 7.1792),
        ((50, 2.49, -0.001), (50, -2.49, 0.0011), 7.2195),
        ((50, -0.001, 2.49), (50, 0.0009, -2.49), 4.8045),
        ((50, -0.001, 2.49), (50, 0.0011, -2.49), 4.7461),
        ((50, 2.5, 0), (73, 25, -18), 27.1492),
        ((50, 2.5, 0), (56, -27, -3), 31.9030),
        ((2.0776, 0.0795, -1.135), (0.9033, -0.0636, -0.5514), 0.9082),
    ],
)
def test_ciede2000_gives_the_published_values(first, second, difference):
    first, second = np.array(first, float), np.array(second, float)
    assert ciede2000(first, second) == pytest.approx(difference, abs=1e-4)
    assert ciede2000(second, first) == pytest.approx(difference, abs=1e-4)


def test_random_colors_agree_with_scikit_image():
    first, second = np.random.default_rng(0).random((2, 5000, 3)) ** 2
    np.testing.assert_allclose(lab(srgb_light(first)), rgb2lab(first), atol=0.03)
    theirs = deltaE_ciede2000(lab(srgb_light(first)), lab(srgb_light(second)))
    np.testing.assert_allclose(delta_e(srgb_light(first), srgb_light(second)), theirs, atol=1e-6)
    np.testing.assert_allclose(lightness(luminance(first)), lab(first)[:, 0], atol=1e-6)


def test_luminance_has_the_weights_of_bt_709():
    np.testing.assert_allclose(luminance(np.eye(3)), [0.2126, 0.7152, 0.0722], atol=5e-5)


def test_hue_goes_the_shorter_way_round_and_leaves_grays_out():
    red, green, blue = np.eye(3)
    # In CIELAB, the primaries of sRGB lie at 40°, 136° and 306°.
    errors = hue_errors(np.array([green, blue, red]), np.array([red, red, red + green + blue]))
    np.testing.assert_allclose(errors, [96, 94], atol=0.5)
