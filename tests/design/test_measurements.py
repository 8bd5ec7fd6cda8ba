from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tconkit.design.calibrate.dac import calibrate_dac
from tconkit.design.calibrate.gamma import calibrate_gamma
from tconkit.design.calibrate.pair import calibrate_pair
from tconkit.design.calibrate.transflective import calibrate_transflective
from tconkit.design.errors import InputError
from tconkit.design.files import tables
from tconkit.design.files.measurements import read_dac_ramps, read_ramp, read_views

LEVELS = [0, 0.2, 0.4, 0.8, 1]
LIGHT = [0.25, 9.5, 40.125, 180, 1300.5]
CLEAN = "gray,luminance\n0,0.25\n51,9.5\n102,40.125\n204,180\n255,1300.5\n"
TI3 = """CTI3
DESCRIPTOR "A made-up run"
BEGIN_ARGYLL_COLPROF_ARGS
-M "Monitor 1, left"
END_ARGYLL_COLPROF_ARGS
BEGIN_DATA_FORMAT
SAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z
END_DATA_FORMAT
NUMBER_OF_SETS 7
BEGIN_DATA
1 100.0 100.0 100.0 1200 1300 1400
2 100.0 0.000 0.000 500 300 10
3 0.000 0.000 0.000 0.2 0.25 0.3
4 20.00 20.00 20.00 9 9.5 10
5 80.00 80.00 80.00 170 180 190
6 40.00 40.00 40.00 38 40.125 42
7 100.0 100.0 100.0 1200 1301 1400
END_DATA
"""
SEEDED = settings(max_examples=200)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("meter") / "ramp.csv"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def rows(template, levels=(0, 51, 102, 204, 255)):
    return "".join(template.format(*pair) + "\n" for pair in zip(levels, LIGHT, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        TI3,
        rows("{},{}"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1300", "1.300"),
        CLEAN.replace("1300.5", '"1,300.5"'),
        CLEAN.replace(",", "\t").replace("1300", "1\u202f300"),
        "Panel 7, run 2\nDate,2024\n\n" + CLEAN.replace("\n", "\n,\n") + "End of run\n",
        "".join(f"Setting {n},{n}\n" for n in range(12)) + CLEAN,
        CLEAN + CLEAN,
        rows("{} {}").replace(".", ","),
        "# by a script\n# luminance gray\n" + rows("{1:e} {0}"),
        "LUMINANCE [cd/m²] , Grey Level\n" + rows("{1} , {0}"),
        "Graustufe;Leuchtdichte\n" + rows("{};{}"),
        "gray,light level\n-,cd/m2\n" + rows("{},{} cd/m2"),
        "gray   Lv (cd/m2)   x   y\n" + rows("{:4} {:9} 0.31 0.33"),
        "#,Code,x,y,Y,Note\n" + rows("1,{},0.31,0.33,{},ok"),
        "R,G,B,X,Y,Z\n" + rows("{0},{0},{0},1,{1},1") + "255,0,0,1,300,1\n",
        "Intensity Luminance0 Luminance1\n"
        + rows("{} NaN {}", LEVELS)
        + "0.5 NaN NaN\n1 1300.5 NaN",
        "gray,Y,Target luminance\n" + rows("{0},{1},{0}"),
        "gray,X,Y,Z,L,a,b\n" + rows("{0},1,{1},1,{0},0,0"),
        TI3.replace("XYZ_Z", "LAB_L"),
        "CGATS.17\nBEGIN_DATA_FORMAT\nRGB_R RGB_G RGB_B XYZ_Y\nEND_DATA_FORMAT\nBEGIN_DATA\n"
        + rows("{0} {0} {0} {1}")
        + "END_DATA\n",
        "| gray | nits |\n|---|---|\n" + rows("| {} | {} |"),
        "level,Y\n" + rows("{}%,{}", (0, 20, 40, 80, 100)),
        "level,Y\n" + rows("{},{}", (0, 20, 40, 80, 100)),
        "level,Y\n" + rows("{},{}", (0, 819, 1638, 3276, 4095)),
        "level (0-1000),Y\n" + rows("{},{}", (0, 200, 400, 800, 1000)),
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(file, text):
    ((readings,),) = read_ramp(file(text), 8).channels
    assert np.allclose(readings.merged(), [LEVELS, LIGHT], rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(".", ","), "line 2 has 3 values.*decimal commas"),
        ("gray;Y\n0;0\n51;9\n102;40\n255;1,300\n", "line 5.*could be 1300 or a little over 1"),
        (CLEAN.replace("9.5", "9.S"), "line 3, column 'luminance': '9.S' is not a number"),
        (CLEAN.replace("0,0.25", "O,0.25"), "line 2, column 'gray': 'O' is not a number"),
        (CLEAN.replace("255,", "235,"), "levels end at 235"),
        (CLEAN.replace("gray", "gray (%)"), "level 102 is over 100"),
        (CLEAN.replace("0,0.25\n", ""), "no reading at black"),
        ("gray,Y\n0,1\n128,5\n255,9\n", "at 3 level"),
        ("gray,Y\n0,1\n64,1\n128,1\n255,1\n", "every reading is the same"),
        ("gray,Y\n0,9\n64,5\n128,3\n255,1\n", "does not rise"),
        ("gray,a,b\n" + rows("{},{},7"), "the columns are 'gray', 'a', 'b'"),
        ("gray,L,a,b\n" + rows("{},{},0,0"), 'one column titled "luminance"'),
        (
            "gray,angle,Y\n" + "".join(f"{g},0,{g}\n{g},60,{g / 2}\n" for g in range(0, 256, 51)),
            r"far apart \(127.5 and 255\), so it holds several ramps",
        ),
        (rows("{},{},7"), "there is no header"),
        ("gray,luminance\n", "no rows of numbers"),
        (TI3.replace("SETS 7", "SETS 8"), "NUMBER_OF_SETS is '8', and there are 7 rows"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(file, text, message):
    with pytest.raises(InputError, match=rf"ramp\.csv: .*{message}"):
        read_ramp(file(text), 8)


def test_a_ramp_in_steps_of_16_is_in_the_design_s_codes(file):
    ramps = read_ramp(file(rows("{},{}", (0, 16, 32, 128, 240))), 8)
    assert ramps.channels[0][0].drive.max() == 240 / 255


def test_a_ramp_may_start_one_step_above_black(file):
    ramps = read_ramp(file(rows("{},{}", (10, 20, 40, 80, 100))), 8)
    assert [values[0] for values in ramps.channels[0][0].merged()] == [0, 0]
    assert "no reading at black" in ramps.warnings[0]


def test_curves_loaded_during_a_run_are_mentioned(file):
    assert not read_ramp(file(TI3), 8).warnings
    assert "graphics card" in read_ramp(file(TI3 + "\nCAL\nDESCRIPTOR x\n"), 8).warnings[0]


@pytest.mark.parametrize(
    "header",
    ["gray,side 30,front,side_60", "Gray,30°,0°,60°", "gray,Lv (30°),Lv (0°) [nits],Lv (60 deg)"],
)
def test_views_are_found_by_name(file, header):
    path = file(header + "\n" + "".join(f"{g},{2 * g},{g},{3 * g}\n" for g in (0, 9, 99, 255)))
    assert [view.light[1] for view in read_views(path, 8).channels[0]] == [9, 18, 27]
    assert [view.light[1] for view in read_views(path, 8, ["60"]).channels[0]] == [9, 27]
    with pytest.raises(InputError, match="one that '45' names"):
        read_views(path, 8, ["45"])


def test_opposite_angles_are_told_apart(file):
    path = file(
        "gray,0°,-45°,+45°\n" + "".join(f"{g},{g},{2 * g},{3 * g}\n" for g in (0, 9, 99, 255))
    )
    assert [view.light[1] for view in read_views(path, 8, ["+45°"]).channels[0]] == [9, 27]


def test_numbered_repeats_are_not_angles(file):
    with pytest.raises(InputError, match="it needs gray, front and side"):
        read_views(file("gray,Luminance0,Luminance1\n" + rows("{0},{1},{1}")), 8)


@pytest.mark.parametrize("header", ["gray,W,R,G,B", "gray,Lv white,Lv red,Lv green,Lv blue"])
def test_white_may_stand_beside_the_primaries(file, header):
    path = file(
        header + "\n" + "".join(f"{g},{6 * g},{2 * g},{3 * g},{g}\n" for g in (0, 9, 99, 255))
    )
    assert [ramp.light[1] for (ramp,) in read_ramp(path, 8).channels] == [18, 27, 9]


def test_a_driver_s_ramp_comes_from_the_same_files_as_a_panel_s(file):
    (readings,), _ = read_dac_ramps(file(TI3), 8)
    assert np.allclose(readings.merged(), [[0, 51, 102, 204, 255], LIGHT])
    with pytest.raises(InputError, match="correction curves, not measurements"):
        read_dac_ramps(file(TI3.replace("CTI3", "CAL")), 8)


@SEEDED
@given(
    steps=st.lists(st.integers(1, 50_000), min_size=4, max_size=9),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850", "mac-roman"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Écran 7", "Run 2, left; warm", "# 3 readings"]),
    cell=st.sampled_from(["{}", '"{}"', " {} "]),
    shuffle=st.randoms(),
    has_header=st.booleans(),
)
def test_no_way_of_saving_changes_the_numbers(
    file, steps, style, encoding, newline, title, cell, shuffle, has_header
):
    separator, mark = style
    levels, light = np.linspace(0, 255, len(steps)).round(), np.cumsum(steps) / 100
    data = [(f"{g:.0f}", f"{y:.2f}".replace(".", mark)) for g, y in zip(levels, light, strict=True)]
    shuffle.shuffle(data)
    table = [("GRAY", "Luminance (cd/m2)")] * has_header + data
    lines = [title * has_header, *(separator.join(map(cell.format, row)) for row in table)]
    ((readings,),) = read_ramp(file(newline.join(lines), encoding), 8).channels
    assert np.allclose(readings.merged(), [levels / 255, light], rtol=1e-12, atol=0)


READERS = [
    (lambda path: calibrate_gamma(path, "bt1886", bits=3), CLEAN),
    (lambda path: calibrate_gamma(path, bits=3), TI3),
    (lambda path: calibrate_dac(path, 2), CLEAN),
    (lambda path: calibrate_pair(path, 3), "gray,front,side\n0,0,0\n1,1,3\n2,4,6\n3,9,9\n"),
    (lambda path: calibrate_transflective(path, 3), "V,T,R\n1,0,0\n2,1,5\n3,4,9\n4,8,7\n5,9,2\n"),
    (lambda path: calibrate_transflective(path), "code,T,R\n0,0,0\n2,1,5\n3,4,9\n5,8,7\n7,9,2\n"),
    (lambda path: tables.read_pair_table(path, 2), "gray,low,high\n0,0,0\n1,0,2\n2,1,3\n3,3,3\n"),
    (lambda path: tables.read_gamma_table(path, 2, 8), "r,g,b\n0,0,0\n.5,.4,.3\n1,1,1\n"),
    (
        lambda path: tables.read_gamma_table(path, 2, 8),
        "LUT_1D_SIZE 2\nDOMAIN_MAX 1 1 1\n0 0 0\n1 1 1",
    ),
]
SCRAPS = ["", *'\n,;\t "#-.%(019', "e99", "NaN", "inf", "r", "gray", "\0", "٣", "\n0,0,0"]


@pytest.mark.slow
@settings(SEEDED, max_examples=600)
@given(
    reader=st.sampled_from(READERS),
    edits=st.lists(
        st.tuples(st.integers(0, 500), st.integers(0, 4), st.sampled_from(SCRAPS)), max_size=4
    ),
)
def test_a_damaged_file_gives_a_sound_result_or_an_input_error(file, reader, edits):
    read, text = reader
    for position, removed, scrap in edits:
        position %= len(text) + 1
        text = text[:position] + scrap + text[position + removed :]
    with suppress(InputError if edits else ()):
        result = read(file(text))
        columns = list(result.content.values()) if hasattr(result, "content") else result
        assert np.isfinite(columns).all()
        assert np.min(columns) >= 0
