"""The sections of docs/quality.md on `pair`: flat grays, colours, and detail in the checker."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from designs import DATA, design, gray_ramp, through_rtl
from designs import shown as shown_by
from photographs import CREDITS, photograph
from PIL import Image
from rows import Row, row
from skimage.draw import line

from tconkit.design.calibrate.result import rms
from tconkit.design.format import Codes, Format
from tconkit.design.panel.curves import scaled
from tconkit.sim.media.scene import hazy_hills
from tconkit.sim.optics.eye import softened
from tconkit.sim.optics.figures import detail_error, gray_error, inversions
from tconkit.sim.optics.measures import color_error, hue_error
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer
from tconkit.sim.rig import Rig

FRONT, SIDE = scaled(np.loadtxt(str(DATA / "va_panel.csv"), delimiter=",", skiprows=1).T[1:])
PAGE = Path(__file__).parents[1] / "tests" / "stages" / "pair" / "page.png"
_VIDEO, _TILE = Format(480, 288), 48
_SMALL = Format(96, 54)
_COLUMNS = {"kind": "pair", "layout": "columns", "smooth": True}
_SKIN = (
    (92, 56, 40), (115, 82, 68), (141, 85, 36), (176, 120, 90),
    (194, 150, 130), (224, 172, 105), (234, 192, 160), (255, 205, 170),
)  # fmt: skip
_INKS = ((128, 0), (100, 255), (140, 100), (24, 0))


def pair() -> Iterator[Row]:
    """A ramp of all 256 grays goes through `layout = "columns"`, with `smooth = true`, and with
    `solver = "color"` except in the first row. Each gray's light is the mean light of its subpixels
    on the modelled VA panel, `va_panel.csv`, with both curves scaled from 0 to 1. The gap is the
    RMS difference between the side curve and the front curve. A step is the change from one gray to
    the next, and a side inversion is a step at which the light from the side falls."""
    ramp, closed = gray_ramp(8), 0.0
    for members, solver in ((2, "gray"), (2, "color"), (3, "color"), (4, "color")):
        keys = _COLUMNS | {"members": members, "solver": solver}
        shown = through_rtl(design(keys, width=256, height=1), [ramp])
        # Shaped (channels, grays, members).
        codes = shown.reshape(256, members, 3).transpose(2, 0, 1).astype(int)
        ahead, aside = FRONT[codes].mean(axis=2), SIDE[codes].mean(axis=2)
        goal = (">", closed) if members > 2 else ("≥", 55.0) if solver == "gray" else ("", 0.0)
        closed = 100 * (1 - rms(aside - FRONT) / rms(SIDE - FRONT))
        error = max(np.abs(gray_error(FRONT, light)).max() for light in ahead)
        step, excess = np.abs(np.diff(codes, axis=1)).max(), np.diff(aside - SIDE).max()
        case = f"{members} grays{', gray solver' if solver == 'gray' else ''}"
        yield row(case, "gap closed, %", closed, *goal)
        yield row(case, "worst front error, codes", error, "≤", 0.5)
        yield row(case, "side inversions", inversions(aside), "=", 0)
        yield row(case, "member's step, codes", step, "≤", 8)
        yield row(case, "side step over the panel's, % of white", 100 * excess, "≤", 0.8)


def pairs_in_colour() -> Iterator[Row]:
    """Pictures of 96 × 54 pixels go through two grays in columns, with `smooth = true`. The viewer
    sees each pixel's mean light from the side, and compares it with the input from the front. Hue
    is the mean error in degrees, where CIELAB chroma is 10 or more. The skin is eight patches from
    dark to light, and the sky is the top of the demo's picture. The last two photographs are
    so dark that the widest pair of each gray leaves 0.7 of their ΔE or more. So that goal is for
    the mean."""
    pictures = {name.replace("_", " "): photograph(name, _SMALL) for name in CREDITS}
    photographs = list(pictures)
    pictures["skin"] = np.resize(np.array(_SKIN, np.uint16), (_SMALL.height, _SMALL.width, 3))
    sky = hazy_hills(_SMALL.width, 4 * _SMALL.height)[: _SMALL.height]
    pictures["sky"] = sky.astype(np.uint16)
    front, side = (Viewer(view, _SMALL) for view in modelled_lcd().views)
    frames = np.vstack(list(pictures.values()))
    size = {"width": _SMALL.width, "height": len(frames)}

    shown = {"no pairs": frames}
    # One build serves all three: the rule has a switch, and the table can be loaded.
    with Rig(design(_COLUMNS | {"solver": "color", "keep_hue": True}, **size)) as rig:
        eased = shown_by(rig, frames)
        rig.write("pair.keep_hue", 0)
        usual = shown_by(rig, frames)
        rig.load("pair.table", design(_COLUMNS, **size).stages[0].params.entries.values)
        shown |= {"gray solver": shown_by(rig, frames), "default": usual, "`keep_hue`": eased}

    wanted = np.split(front.at_rest(frames), len(pictures))
    hues, errors = {}, {}
    for column, codes in shown.items():
        light = side.at_rest(codes).reshape(len(frames), _SMALL.width, -1, 3).mean(axis=2)
        views = dict(
            zip(pictures, zip(np.split(light, len(wanted)), wanted, strict=True), strict=True)
        )
        hues[column] = {name: hue_error(*view).mean for name, view in views.items()}
        errors[column] = {name: color_error(*views[name]).mean for name in photographs}
        errors[column]["all photographs"] = float(np.mean(list(errors[column].values())))
    for column in shown:
        has_goals = column in ("default", "`keep_hue`")
        for name, hue in hues[column].items():
            goal = 4.5 if name == "skin" else hues["no pairs"][name]
            yield row(f"{name}: hue", column, hue, "<" if has_goals else "", goal)
        for name, error in errors[column].items():
            goal = (1 if name in photographs else 0.7) * errors["no pairs"][name]
            yield row(f"{name}: ΔE", column, error, "<" if has_goals else "", goal)


def text() -> Iterator[Row]:
    """The checker layout, with `smooth = true`, is shown on the same panel at 480 × 288 pixels.
    Light is first blurred by a Gaussian of one pixel, as the eye would blur it. The page of text
    has 11-pixel letters and hairlines. Its light from the front is turned back into codes, and
    compared with the input's. The test lines are one pixel wide, and are drawn every 7.5° in two
    positions each. A line's light is what it adds to that of its background. For a photograph, the
    gap is between its light from the side and the input's light from the front."""
    page = np.asarray(Image.open(PAGE).convert("RGB"), np.uint16)
    height, width, _ = page.shape
    padding = (0, _VIDEO.height - height), (0, _VIDEO.width - width), (0, 0)
    photographs = [photograph(name, _VIDEO) for name in CREDITS]
    ruled = [_ruled(ink, ground) for ink, ground in _INKS]
    blank = [np.full_like(ruled[0], ground) for _, ground in _INKS]
    frames = [np.pad(page, padding, "edge"), *ruled, *blank, *photographs]

    plain_gains = {}
    for column, detail in (("plain checker", False), ("`detail = true`", True)):
        keys = {"kind": "pair", "smooth": True, "detail": detail}
        shown = iter(through_rtl(design(keys, width=_VIDEO.width, height=_VIDEO.height), frames))
        error = detail_error(np.array([FRONT] * 3), page, next(shown)[:height, :width])
        yield row("page of text: RMS error, codes", column, error, "≤" if detail else "", 2)

        lit, unlit = (np.array([_by_tile(next(shown)) for _ in _INKS]) for _ in range(2))
        for (ink, ground), added, lines, bare in zip(_INKS, lit - unlit, ruled, blank, strict=True):
            error = np.abs(added / (_by_tile(lines) - _by_tile(bare)) - 1).max()
            case = f"lines of gray {ink} on {ground}: worst error of light, %"
            yield row(case, column, 100 * error, "≤" if detail else "", 10)

        for name, picture, output in zip(CREDITS, photographs, shown, strict=True):
            wanted = softened(FRONT[picture])
            off, on = (rms(softened(SIDE[codes]) - wanted) for codes in (picture, output))
            gain = 100 * (1 - on / off)
            goal = 0.8 * plain_gains.setdefault(name, gain)
            yield row(
                f"{name.replace('_', ' ')}: gap closed, %",
                column,
                gain,
                "≥" if detail else "",
                goal,
            )


def _ruled(ink: int, ground: int) -> Codes:
    """A line through the middle of each tile. The next tile has it again, a pixel further right."""
    frame = np.full((_VIDEO.height, _VIDEO.width, 3), ground, np.uint16)
    middles = np.mgrid[_TILE // 2 : _VIDEO.height : _TILE, _TILE // 2 : _VIDEO.width : _TILE]
    for number, (y, x) in enumerate(middles.reshape(2, -1).T):
        angle, x = np.radians(7.5 * (number // 2)), x + number % 2
        down, across = round(20 * np.sin(angle)), round(20 * np.cos(angle))
        frame[line(y - down, x - across, y + down, x + across)] = ink
    return frame


def _by_tile(frame: Codes) -> np.ndarray:
    """The front light of each tile."""
    return FRONT[frame].reshape(-1, _TILE, _VIDEO.width // _TILE, _TILE * 3).sum(axis=(1, 3))
