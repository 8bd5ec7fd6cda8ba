"""The README gets a user running, and its figures are those of the pages that measure them."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")
NUMBER = r"\d[\d,]*(?:\.\d+)?"
LCD, LCD_4K = "`lcd`", "`lcd` at 4K, 8 pixels per clock"
PERFORMANCE, QUALITY = "performance.md", "quality.md"
TIME = QUALITY, "pairs in time"
COLOUR = QUALITY, "pairs in colour"
DIMMING = QUALITY, "clips", "pans and cuts, `local-dimming`"

# The README's words, with # for the figure; and its page, section, row and column.
FIGURES = {
    "# MHz on iCE40 UP5K": (PERFORMANCE, "Presets", f"{LCD} | up5k", "MHz"),
    "# on HX8K": (PERFORMANCE, "Presets", f"{LCD} | hx8k", "MHz"),
    "and # on ECP5": (PERFORMANCE, "Presets", f"{LCD} | ecp5-6", "MHz"),
    "# iCE40 LUTs": (PERFORMANCE, "Presets", f"{LCD} | up5k", "LUTs"),
    "# MHz at 8 pixels per clock": (PERFORMANCE, "Presets", f"{LCD_4K} | ecp5-6", "MHz"),
    "and # at 16": (PERFORMANCE, "Presets", "`lcd` at 8K", "MHz"),
    "# million pixels": (PERFORMANCE, "Simulation", "`tconkit sim`, million", "measured"),
    "on photographs from #": (*COLOUR, "all photographs: ΔE", "no pairs"),
    "to #, and the hue": (*COLOUR, "all photographs: ΔE", "default"),
    "of skin from #°": (*COLOUR, "skin: hue", "no pairs"),
    "to #°. They": (*COLOUR, "skin: hue", "default"),
    "within # codes RMS": (QUALITY, "text", "page of text", "`detail = true`"),
    "leaves # % of a step": (QUALITY, "overdrive", "60 Hz |", "error, on, %"),
    "in place of # %": (QUALITY, "overdrive", "60 Hz |", "error, off, %"),
    "under # %": (QUALITY, "overdrive", "60 Hz |", "overshoot, %"),
    "saves # %": (*DIMMING, "power saved, %"),
    "# % of the frames clip over 1 %": (*DIMMING, "frames that clip over 1 %, %"),
    "cut a ΔE of # to": (*TIME, "HL at 120 Hz |", "mean side ΔE, off"),
    "to #, or": (*TIME, "HL at 120 Hz |", "mean side ΔE, on"),
    "to # at best": (*TIME, "HHLL at 120 Hz |", "mean side ΔE, on"),
}


def pattern_of(words):
    return r"\s+".join(map(re.escape, words.split())).replace(r"\#", f"({NUMBER})")


def measured(page, heading, row, column):
    """The first number in that cell. An empty first cell stands for the one above it."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    section = re.split(r"\n#+ ", re.split(rf"\n#+ {heading}\n", text)[-1])[0]
    lines = re.findall(r"^\|(.*)\|$", section, re.M)
    titles, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    label = ""
    for first, *rest in rows:
        label = first or label
        if " | ".join([label, *rest]).startswith(row) and column in titles:
            return re.search(NUMBER, [label, *rest][titles.index(column)])[0]
    pytest.fail(f'docs/{page} has no "{column}" for "{row}" under "{heading}"')


@pytest.mark.parametrize("words", FIGURES)
def test_a_figure_is_its_page_s(words):
    found = re.findall(pattern_of(words), README)
    assert len(found) == 1, f'README.md should say "{words}" once, with # for the figure'
    stated, true = found[0], measured(*FIGURES[words])
    error = float(true.replace(",", "")) - float(stated.replace(",", ""))
    last_digit = 10.0 ** -len(stated.partition(".")[2])
    is_bound = words.startswith(("within", "under"))
    page, heading, row, column = FIGURES[words]
    assert -last_digit <= error <= 0 if is_bound else abs(error) <= last_digit / 2 + 1e-9, (
        f'README.md says "{words.replace("#", stated)}", but docs/{page} has {true} '
        f"({heading}: {row.strip(' |')}; {column})"
    )


@pytest.mark.parametrize(
    ("words", "page", "its_words"),
    [
        ("DVI above a # MHz", "boards.md", "a mode above # MHz"),
        ("LVDS above # MHz", "cores/lvds.md", "ULX3S | up to # MHz"),
    ],
)
def test_a_pin_s_limit_is_its_page_s(words, page, its_words):
    (stated,) = re.findall(pattern_of(words), README)
    (true,) = re.findall(pattern_of(its_words), (ROOT / "docs" / page).read_text("utf-8"))
    assert int(stated) == int(float(true)), f'"{words}": {stated} in README.md, {true} in {page}'


def test_no_figure_is_left_unchecked():
    section = README.partition("## Figures")[2].partition("\n## ")[0]
    results = "\n".join(re.findall(r"^\|.*?\|(.*)\|$", section, re.M))
    for words in FIGURES:
        results = re.sub(pattern_of(words), "", results)
    assert re.findall(rf"(?<![\w.]){NUMBER}(?!\w)", results) == [], "add these to FIGURES"


def test_the_first_screen_gets_a_user_running():
    screen = README.partition("\n## ")[0]
    for wanted in ("pip install", "tconkit demo", "(docs/start.md)"):
        assert wanted in screen
