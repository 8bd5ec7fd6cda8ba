"""What a screen is asked to show, at any small size and in 8 bits."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

PHOTOGRAPHS = ("astronaut", "coffee", "chelsea", "rocket")
# What a viewer may not count: the pixels this near to an edge, which the eye blurs into it.
_EDGE = 4


@dataclass(frozen=True, eq=False)
class Scene:
    """`frames` that follow a long time of the first. A still has only that one.

    kind: "photographs", "text", "desktop" or "clips".
    ground: the pixels of one flat gray that never changes, if they are to be judged.
    """

    kind: str
    frames: list
    ground: np.ndarray | None = None


@cache
def _image(name):
    return Image.fromarray(getattr(data, name)())


def _photograph(name, size, share=1.0, shift=0.0):
    """That `share` of a photograph's width, from `shift` of its width to the right."""
    image = _image(name)
    width = share * image.width
    height = min(width * size[1] / size[0], image.height)
    left, top = shift * image.width, (image.height - height) / 6
    box = left, top, left + width, top + height
    return np.array(image.resize(size, Image.Resampling.BILINEAR, box))


def _flat(gray, size):
    return np.full((size[1], size[0], 3), gray, np.uint8)


def _write(picture, ink, tops):
    image = Image.fromarray(picture)
    for top in tops:
        words = "Illinois 3.14 rn m, the quick brown fox"
        ImageDraw.Draw(image).text((3, top), words, ink, ImageFont.load_default(11))
    return np.array(image)


def _page(ground, ink, size):
    return _write(_flat(ground, size), ink, range(2, size[1] - 12, 13))


def _desktop(size):
    """A blue ground, a gray toolbar with a label, three icons, and a photograph in a window."""
    (width, height), picture = size, _flat((40, 90, 150), size)
    picture[: height // 4] = 126
    picture[height // 3 :, width // 2 :] = _photograph("coffee", size)[height // 3 :, : -width // 2]
    for place, color in enumerate([(220, 60, 50), (60, 170, 80), (240, 200, 60)]):
        picture[height // 2 : height // 2 + 8, 2 + 10 * place : 10 + 10 * place] = color
    return _write(picture, (20, 20, 20), [0])


def _window(gray, share, size):
    """A white box, with that `share` of each side, on a flat gray; and the ground around it."""
    picture, ground = _flat(gray, size), np.ones(size[::-1], bool)
    box = [(round(side * (1 - share) / 2), round(side * (1 + share) / 2)) for side in size[::-1]]
    picture[tuple(slice(*ends) for ends in box)] = 255
    ground[tuple(slice(first - _EDGE, end + _EDGE) for first, end in box)] = False
    return picture, ground


def _opening(gray, share, size):
    picture, ground = _window(gray, share, size)
    return Scene("clips", [_flat(gray, size)] * 2 + [picture] * 14, ground)


def _box(gray, size):
    picture, ground = _window(gray, 0.2, size)
    return Scene("desktop", [picture], ground)


def ramp(height):
    """Every gray from left to right, each two pixels wide."""
    return np.tile(np.arange(256, dtype=np.uint8).repeat(2)[:, None], (height, 1, 3))


def _pan(name, size, frames):
    return [_photograph(name, size, 0.7, step / 200) for step in range(frames)]


@cache
def scenes(size):
    """By name, for a screen of (width, height)."""
    dark = [frame // 2 for frame in _pan("coffee", size, 6)]
    fade = [(f * (0.3 + n / 60)).astype(np.uint8) for n, f in enumerate(_pan("chelsea", size, 16))]
    return {
        **{name: Scene("photographs", [_photograph(name, size)]) for name in PHOTOGRAPHS},
        "black text on white": Scene("text", [_page(255, (0, 0, 0), size)]),
        "gray text in dark mode": Scene("text", [_page(30, (170, 178, 190), size)]),
        "desktop": Scene("desktop", [_desktop(size)]),
        "white box on gray 60": _box(60, size),
        "small window opens on gray 64": _opening(64, 0.2, size),
        "large window opens on gray 100": _opening(100, 0.55, size),
        "cuts": Scene("clips", dark[:4] + _pan("astronaut", size, 14) + dark),
        "fade": Scene("clips", fade),
    }
