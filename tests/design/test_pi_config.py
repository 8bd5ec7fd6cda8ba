"""A Raspberry Pi's config.txt: the DPI overlay and hdmi_cvt."""

import re

import pytest

from tconkit.design.errors import InputError
from tconkit.design.files.timing.reader import read_timing

OVERLAY = """dtoverlay=vc4-kms-v3d
dtoverlay=vc4-kms-dpi-generic,hactive=800,hfp=30
dtparam=hsync=10,hbp=50,vactive=480
dtparam=vfp=8,vsync=4,vbp=20,clock-frequency=30000000
"""
EDGES = "30 800 830 840 890 480 488 492 512"
TIMINGS = "800 0 40 48 88 480 0 13 3 32 0 0 0 60 0 32000000 6\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "config.txt").write_text(text, "utf-8")
        return read_timing(tmp_path / "config.txt")

    return read


@pytest.mark.parametrize(
    ("more", "syncs", "depths"),
    [
        ("", "+hsync +vsync", (6, 6, 6)),
        ("dtparam=rgb666-padhi,hsync-invert", "-hsync +vsync", (6, 6, 6)),
        ("dtparam=rgb888,vsync-invert # wide", "+hsync -vsync", (8, 8, 8)),
        ("dtparam=bus-format=0x1017", "+hsync +vsync", (5, 6, 5)),
        ("dtoverlay=other\ndtparam=hbp=1,rgb888", "+hsync +vsync", (6, 6, 6)),
        ("[none]\ndtparam=hbp=1\n[all]\ndtparam=rgb888", "+hsync +vsync", (8, 8, 8)),
    ],
)
def test_the_overlay_takes_the_parameters_behind_it(read, more, syncs, depths):
    panel = read(OVERLAY + more)
    assert (str(panel.mode), panel.mode.notes) == (f"{EDGES} {syncs}", ())
    assert (panel.link, panel.depths) == ("rgb", depths)


def test_a_misspelt_parameter_shows_as_a_default(read):
    assert "defaults for hbp=96" in read(OVERLAY.replace("hbp", "hpb")).mode.notes[0]


@pytest.mark.parametrize(
    ("figures", "modeline"),
    [
        # From VESA's list of monitor timings, which has these by the CVT formula.
        ("=1920 1200 60 5 0 0 1", "154 1920 1968 2000 2080 1200 1203 1209 1235 +hsync -vsync"),
        ("=1920 1200 60", "193.25 1920 2056 2256 2592 1200 1203 1209 1245 -hsync +vsync"),
        (":1=1280,768,60,6", "79.5 1280 1344 1472 1664 768 771 778 798 -hsync +vsync"),
        # By the formula: a line of 29.68 µs, and 21.1 % of it blank.
        ("=960 540 60", "40.75 960 992 1088 1216 540 543 548 562 -hsync +vsync"),
        # VSYNC has 7 lines for 15:9, 4 for 4:3, and 10 for a ratio that CVT does not list.
        (" 960 540 60 6 0 0 0", "40.75 960 992 1088 1216 540 543 550 562 -hsync +vsync"),
        ("=960 540 60 1", "40.75 960 992 1088 1216 540 543 547 562 -hsync +vsync"),
        ("=960 540 60 2", "40.75 960 992 1088 1216 540 543 553 562 -hsync +vsync"),
    ],
)
def test_hdmi_cvt(read, figures, modeline):
    panel = read(f"hdmi_group=2\nhdmi_mode=87\nhdmi_cvt{figures}\n")
    assert (str(panel.mode), panel.mode.notes, panel.link) == (modeline, (), "dvi")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("hdmi_mode=4\nhdmi_cvt=800 480 60", "only in mode 87"),
        (f"{OVERLAY}hdmi_timings={TIMINGS}", "2 displays: DPI .* is taken, not HDMI"),
        (f"{OVERLAY}dpi_timings={TIMINGS}", "line 5 is taken, not line 2"),
        (f"{OVERLAY}hdmi_timings={TIMINGS}enable_dpi_lcd=1", "line 5 is taken, not line 2"),
    ],
    ids=range(4),
)
def test_a_doubt_is_told(read, text, note):
    assert re.search(note, read(text).mode.notes[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OVERLAY.replace("=50", "=5O"), 'line 3: hbp is "5O"'),
        (OVERLAY + "dtparam=interlaced", "interlaced"),
        ("hdmi_cvt=800 480", "line 1: hdmi_cvt is"),
        ("hdmi_cvt=800 0 60", "line 1: hdmi_cvt is"),
        ("hdmi_cvt=800 480 60000", "the rate is 60000 Hz"),
        ("hdmi_cvt=800 480 60 6 1", "margins"),
        ("hdmi_cvt=800 480 60 6 0 1", "interlaced"),
    ],
    ids=range(7),
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
