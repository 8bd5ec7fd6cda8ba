"""Files of a zone's measured profile."""

import re
from pathlib import Path

import numpy as np
import pytest

from tconkit.design.errors import InputError
from tconkit.design.files.profiles import read_profile

DISTANCES = np.arange(0, 4.1, 0.25)
SCAN = np.arange(-4, 4.1, 0.5)


def bell(distances, sigma=0.8):
    return 500 * np.exp(-((distances / sigma) ** 2) / 2)


@pytest.fixture
def read(tmp_path):
    def read(header, *columns):
        path = tmp_path / "zone.csv"
        np.savetxt(path, np.transpose(columns), "%.6g", ",", header=header, comments="")
        return read_profile(path)

    return read


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("distance,light", (DISTANCES, bell(DISTANCES))),
        ("", (DISTANCES, bell(DISTANCES))),
        ("Lv (cd/m2),r", (bell(DISTANCES) / 500, DISTANCES)),
        ("x,Y", (SCAN, bell(SCAN))),
        ("pitches,nits", (np.arange(4.0), bell(np.arange(4.0)))),
        ("distance,light", (DISTANCES[::-1], bell(DISTANCES[::-1]))),
        ("distance,light", (DISTANCES.repeat(2), np.outer(bell(DISTANCES), [0.98, 1.02]).ravel())),
        ("distance (mm),distance (pitches),luminance", (21 * SCAN, SCAN, bell(SCAN))),
    ],
)
def test_a_gaussian_is_read_however_it_was_measured(read, header, columns):
    profile, distances = read(header, *columns), np.linspace(0, 3, 31)
    np.testing.assert_allclose(profile.at(distances), bell(distances) / 500, atol=0.002)
    assert profile.sigma == pytest.approx(0.8, abs=0.005)


def test_the_manuals_example_is_read(tmp_path):
    page = (Path(__file__).parents[2] / "docs/cores/backlight-zones.md").read_text("utf-8")
    (block,) = re.findall(r"```csv\n(.*?)```", page, re.S)
    (tmp_path / "zone.csv").write_text(block, "utf-8")
    light = read_profile(tmp_path / "zone.csv").at(np.array([0, 1, 2, 6.5]))
    np.testing.assert_allclose(412 * light, [412, 191, 25, 0], atol=0.01)


def test_noise_round_zero_and_a_dip_over_the_lamp_are_taken(read):
    light = bell(DISTANCES) * np.where(DISTANCES, 1, 0.85) + np.resize([-1, 1], len(DISTANCES))
    profile = read("distance,light", DISTANCES, light)
    assert profile.light.min() >= 0
    assert profile.distances[profile.light.argmax()] == 0.25


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ((DISTANCES[:3], bell(DISTANCES[:3])), "readings at 3 distance.*4 or more"),
        ((DISTANCES + 1, bell(DISTANCES)), "nearest reading is at 1; count .* from the middle"),
        ((SCAN + 4, bell(SCAN)), "highest at 4, not at 0"),
        ((SCAN + 0.5, bell(SCAN)), "the light at .* is far from that at -"),
        ((DISTANCES, 500 - bell(DISTANCES)), "highest at .*, not at 0"),
        ((DISTANCES, bell(DISTANCES) + bell(DISTANCES - 3, 0.3) / 2), "rises again at 3;"),
        ((DISTANCES, bell(DISTANCES) + 100), "last distance, 4, is still 17% .* subtract"),
        ((DISTANCES, np.ones(17)), "still 100%"),
        ((DISTANCES, np.zeros(17)), "no reading is above 0"),
        ((DISTANCES, np.log(bell(DISTANCES))), "line 14.* negative; .* linear scale"),
        ((DISTANCES * 20, bell(DISTANCES)), r"falls to half at 18\.\d, .* divide the distances"),
        ((DISTANCES, DISTANCES < 1), "falls by 100% .* within a quarter of a pitch"),
        ((DISTANCES / 4, bell(DISTANCES)), r"falls to half at 0\.2"),
        (([0, 1, 2, 3], [100, 1, 0, 0]), r"falls to half at 0\.3"),
        (([0, 0, 1, 2, 3], [100, 10, 46, 4, 0]), "readings at 0 are far apart"),
        (([0, 1, 1, 2, 3], [100, 46, 4.6, 4, 0]), "readings at 1 are far apart"),
    ],
)
def test_a_profile_that_makes_no_sense_gets_one_message(read, columns, message):
    with pytest.raises(InputError, match=f"zone.csv: .*{message}") as error:
        read("distance,light", *columns)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("header", "count", "message"),
    [
        ("distance (mm),light", 1, "is in mm, not in pitches; divide"),
        ("offset_px,light", 1, "is in px"),
        ("distance,across,down", 2, 'needs one column of "distance" in pitches, and one of'),
        ("light", 0, "it needs one column"),
    ],
)
def test_columns_that_could_mean_something_else_are_refused(read, header, count, message):
    with pytest.raises(InputError, match=message):
        read(header, DISTANCES, *[bell(DISTANCES)] * count)
