"""Moving pictures of 8 bits: clips made from the free photographs, and scenes of a desktop."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from tconkit.design.format import Codes

WIDTH, HEIGHT, FPS = 192, 108, 60
_SHOTS = (
    ("coffee", 0.5),
    ("astronaut", 1),
    ("hubble_deep_field", 1),
    ("chelsea", 1),
    ("rocket", 1),
)
_WINDOW = 0.6


def _pan(name: str, frames: int) -> NDArray[np.float64]:
    """A window on a photograph, which moves from its top left corner to its bottom right."""
    image = Image.fromarray(getattr(data, name)())
    size = _WINDOW * image.width * np.array([1, HEIGHT / WIDTH])
    corners = np.linspace(0, image.size - size, frames).clip(0, image.size - size - 1e-6)
    boxes = np.hstack([corners, corners + size]).tolist()
    return np.array(
        [image.resize((WIDTH, HEIGHT), Image.Resampling.BILINEAR, box) for box in boxes], float
    )


def pans_and_cuts() -> Iterator[Codes]:
    """Five pans of a second and a half, dark and bright ones, with cuts between them."""
    for name, exposure in _SHOTS:
        yield from np.rint(exposure * _pan(name, 3 * FPS // 2)).astype(np.uint16)


def pans_and_fades() -> Iterator[Codes]:
    """Three pans of two and a half seconds, which fade in and out over a second each."""
    times = np.arange(5 * FPS // 2) / FPS
    levels = np.minimum(np.minimum(times, times[::-1]), 1).reshape(-1, 1, 1, 1)
    for name in ("coffee", "chelsea", "rocket"):
        yield from np.rint(levels * _pan(name, len(levels))).astype(np.uint16)


CLIPS = {"pans and cuts": pans_and_cuts, "pans and fades": pans_and_fades}


class Scene(NamedTuple):
    """`frames`, of which the white pixels count from frame `start` on."""

    frames: list[Codes]
    start: int


def _prompt(ground: int, ink: int = 255, *, cursor: bool = False) -> Codes:
    """A short line of text, under 0.5 % of the pixels. With its cursor it is over that."""
    image = Image.new("RGB", (WIDTH, HEIGHT), (ground,) * 3)
    pen = ImageDraw.Draw(image)
    pen.text((8, 8), "$ ls", (ink,) * 3, ImageFont.load_default_imagefont())
    if cursor:
        pen.rectangle((38, 8, 44, 18), (ink,) * 3)
    return np.array(image, np.uint16)


def _box(frame: int) -> Codes:
    picture = np.zeros((HEIGHT, WIDTH, 3), np.uint16)
    top, left = frame + 10, 3 * frame
    picture[top : top + 8, left : left + 8] = 255
    return picture


def desktop_scenes() -> dict[str, Scene]:
    """What dimming finds hardest. Each starts with two seconds to settle on."""
    wait = 2 * FPS
    blink = [_prompt(0, cursor=True)] * (FPS // 2) + [_prompt(0)] * (FPS // 2)
    return {
        "text on black": Scene([_prompt(0)] * (wait + 1), wait),
        "text on gray 128": Scene([_prompt(128)] * (wait + 1), wait),
        "text and a 1 Hz cursor": Scene(4 * blink, wait),
        "moving box": Scene([_box(0)] * wait + [_box(n) for n in range(FPS)], wait),
    }


def desktop_openings() -> dict[str, Scene]:
    """Something white comes after two seconds of a dark picture, and stays for 14 frames."""

    def opening(before: Codes, after: Codes | None = None) -> Scene:
        if after is None:
            after = before.copy()
            after[HEIGHT // 4 : -HEIGHT // 4, WIDTH // 4 : -WIDTH // 4] = 255
        return Scene([before] * 2 * FPS + [after] * 14, 2 * FPS)

    return {
        "white page after a dark one": opening(_prompt(30, 60), _prompt(255, 0)),
        "window on gray 64": opening(_prompt(64, 64)),
        "window on a dark photograph": opening(np.rint(_pan("coffee", 1)[0] / 3).astype(np.uint16)),
    }
