"""A map that is made for one way of applying it is not applied the other way unnoticed."""

import numpy as np
import pytest

from support import flat, plan_of, through_model
from support.compensate import map_file, stage_of
from tconkit.boards.host.uploads import map_format, read_upload
from tconkit.design import InputError
from tconkit.design.calibrate.compensate import MapOptions, calibrate_compensate

WORDS = b"\ntconkit map: word_bits=8 int_bits=5 signed=0"


def marked(folder, values, line):
    path = map_file(folder, values)
    with (folder / "map.npy").open("ab") as file:
        file.write(line)
    return path


def added(plan, *grays):
    return (through_model(plan, [flat(plan, gray) for gray in grays])[:, 0, 0, 0] - grays).tolist()


@pytest.mark.parametrize(
    ("line", "format", "warning", "wanted"),
    [
        (b"", 1, "", [8, 8]),
        (b"", 2, "does not say how its values are applied", [1, 4]),
        (b"\ntconkit map: grays=255\n", 1, "is made to be interpolated", [8, 8]),
        (b"\ntconkit map: grays=255\n", 2, "", [1, 4]),
    ],
)
def test_a_default_that_may_misread_a_map_is_warned_of(line, format, warning, wanted, tmp_path):
    path = marked(tmp_path, np.full((4, 8), 8.0), line)
    plan = plan_of(stage_of(map=path), format=format)
    assert added(plan, 32, 128) == wanted
    assert [warning in text for text in plan.warnings] == [True] * bool(warning)
    empty = plan_of(stage_of(), format=format)
    *_, warnings = read_upload(empty, empty.registers["compensate.map"], tmp_path / "map.npy")
    assert [warning in text for text in warnings] == [True] * bool(warning)
    for key, values in ((True, [1, 4]), (False, [8, 8])):
        plan = plan_of(stage_of(map=path, interpolate=key), format=format)
        assert (plan.warnings, added(plan, 32, 128)) == ([], values)


@pytest.mark.parametrize("keys", [{}, {"anchors": [48, 128, 255]}, {"bands": [100]}])
@pytest.mark.parametrize("anchors", [[], [20, 90, 200, 255]])
def test_a_calibrated_map_suits_any_anchors(keys, anchors, tmp_path):
    field = np.ones((4, 8))
    field[0, 0] = (8 / 9) ** 2.2
    np.save(tmp_path / "flat.npy", field)
    options = MapOptions(grays=[128], anchors=anchors, exact=True)
    calibrate_compensate([tmp_path / "flat.npy"], options).save(tmp_path / "map.npy")
    plan = plan_of(stage_of(map=str(tmp_path / "map.npy"), **keys), format=2)
    assert (plan.warnings, added(plan, 16, 128, 200)) == ([], [2, 16, 25])


def drifted(folder, grays):
    """A map that is far from a fixed share of each gray, as a drifting threshold makes it."""
    values = np.ones((3, 4, 8, 3)) * np.reshape([6, 5, 4], (3, 1, 1, 1))
    return marked(folder, values, b"\ntconkit map: grays=%s\n" % grays)


def test_anchors_that_lose_what_was_measured_are_warned_of(tmp_path):
    path = drifted(tmp_path, b"16,128,255")
    # The line from 0 to 4 at white has 0.25 at gray 16.
    (warning,) = plan_of(stage_of(map=path), format=2).warnings
    assert "for gray 16 by up to 5.7 grays; set anchors = [16, 128, 255]" in warning
    for anchors in ([16, 128, 255], [16, 255]):
        plan = plan_of(stage_of(map=path, anchors=anchors), format=2)
        assert (plan.warnings, added(plan, 16, 128)) == ([], [6, 5])


def test_a_map_for_deeper_video_is_refused_unless_it_is_a_plain_share(tmp_path):
    with pytest.raises(InputError, match=r"go up to 1023, .* --bits 8"):
        plan_of(stage_of(map=drifted(tmp_path, b"64,512,1023")), format=2)
    path = marked(tmp_path, np.full((4, 8), 32.0), b"\ntconkit map: grays=1023\n")
    assert added(plan_of(stage_of(map=path), format=2), 32, 128) == [1, 4]


def test_an_error_says_that_its_value_is_not_the_files_own(tmp_path):
    path = marked(tmp_path, np.full((4, 8), 20.0), b"\ntconkit map: grays=85\n")
    with pytest.raises(InputError, match=r"interpolated to grays \[255\]: entry .* is 60,"):
        plan_of(stage_of(map=path, int_bits=5), format=2)


@pytest.mark.parametrize("interpolates", [False, True])
def test_a_boards_map_goes_only_to_a_stage_that_applies_it_alike(interpolates, tmp_path):
    own, other = (plan_of(stage_of(interpolate=key)) for key in (interpolates, not interpolates))
    line = map_format(own, own.registers["compensate.map"], 5).line()
    assert line == WORDS + (b" grays=255\n" if interpolates else b"\n")
    path, words = tmp_path / "map.npy", np.full((1, 4, 8, 3), 61, np.uint32)
    marked(tmp_path, words, line)
    assert (read_upload(own, own.registers["compensate.map"], path)[0] == words).all()
    fix = f"unlike this one; set interpolate = {str(interpolates).lower()}"
    with pytest.raises(InputError, match=fix):
        read_upload(other, other.registers["compensate.map"], path)
    with pytest.raises(InputError, match=fix):
        plan_of(stage_of(map=str(path), interpolate=not interpolates))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b" grays=9,9\n", "damaged"),
        (b" grays=25", "damaged"),
        (b" grays=1e3\n", "damaged"),
        (b" grays=9,200\n", r"with 2 value\(s\) each"),
    ],
)
def test_a_bad_line_is_refused(line, message, tmp_path):
    path = marked(tmp_path, np.ones((4, 8)), b"\ntconkit map:" + line)
    with pytest.raises(InputError, match=message):
        plan_of(stage_of(map=path), format=2)
