"""The shape of the video at one point of a pipeline."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint16]
"""Pixel codes. A frame is shaped (height, width, 3), in the order R, G, B."""

CHANNELS = ("r", "g", "b")
MAX_SIDE = 16384
MIN_FPS, MAX_FPS = 0.001, 10_000
MAX_BITS = 16
MAX_TABLE_BITS = 12
SHARE_BITS = 24
"""Bits below the point of a factor on the number of pixels in a resizable frame."""
RECORD_MARKS = ("sof", "eof", "padded")
"""The marks that follow a beat's pixels in a simulation's record of it, from the lowest bit."""


@dataclass(frozen=True)
class Format:
    """Picture size, bits per channel, pixels per clock and frame rate.

    white: the code that stands for the panel's white, if that is not the top code. That happens
        after a stage that adds headroom or fraction bits.
    polarity: the drive polarity of successive frames, as a pattern that repeats. It is chosen so
        that no pixel's drive has a DC part.
    color: "rgb", or the YCbCr standard of video whose channels are Y, Cb and Cr.
    fraction_bits: how many low bits of each code are fractions of a panel code, which a later `frc`
        stage is to show.
    depths: the bits of each channel, if they differ, as in RGB565. A narrower code is widened to
        `bits` by repeating its top bits below it.
    resizable: each frame has a size of its own, from 1 × 1 up to `width` × `height`. Those two, and
        all that is worked out from them here, are then those of the largest frame. A model learns
        the size from the shape of each frame, and a core from its port `size`. A stage whose output
        has one size, whatever comes in, sets this to False in its output's format.
    """

    width: int
    height: int
    bits: int = 8
    pixels_per_clock: int = 1
    fps: float = 60
    white: float | None = None
    polarity: tuple[int, ...] = (0, 1)
    color: str = "rgb"
    fraction_bits: int = 0
    depths: tuple[int, ...] = ()
    resizable: bool = False

    def takes(self, width: int, height: int) -> bool:
        """Whether a frame may have that size."""
        if self.resizable:
            return 1 <= width <= self.width and 1 <= height <= self.height
        return (width, height) == (self.width, self.height)

    def sized(self, width: int, height: int) -> Self:
        """The same video, fixed at that size."""
        return replace(self, width=width, height=height, resizable=False)

    def fitted(self, width: int, height: int) -> Self:
        """The video in which a picture of that size is sent.

        Resizable video takes the picture's own size, shrunk if need be with its shape kept.
        """
        if not self.resizable:
            return self
        factor = min(1, self.width / width, self.height / height)
        return self.sized(max(round(width * factor), 1), max(round(height * factor), 1))

    @property
    def channel_bits(self) -> tuple[int, ...]:
        """The bits that count in each channel."""
        return self.depths or (self.bits,) * len(CHANNELS)

    @property
    def depth_name(self) -> str:
        """Such as "8", or "5-6-5"."""
        return "-".join(map(str, self.depths or (self.bits,)))

    @property
    def top(self) -> int:
        """The highest code."""
        return (1 << self.bits) - 1

    @property
    def white_code(self) -> float:
        return self.white or self.top >> self.fraction_bits << self.fraction_bits

    @property
    def black(self) -> tuple[int, int, int]:
        """The codes of a black pixel."""
        chroma = 0 if self.color == "rgb" else 1 << self.bits - 1
        return 0, chroma, chroma

    @property
    def pixels(self) -> int:
        """Pixels in a frame."""
        return self.width * self.height

    @property
    def fills_a_chip(self) -> bool:
        """Whether its lanes are so many that a net to all of them takes most of a clock."""
        return self.pixels_per_clock >= 16

    @property
    def line_beats(self) -> int:
        """Beats (clocks' worth of pixels) in a line."""
        return -(-self.width // self.pixels_per_clock)

    @property
    def frame_beats(self) -> int:
        """Beats in a frame."""
        return self.line_beats * self.height

    @property
    def last_lanes(self) -> int:
        """The number of pixels in the last beat of a line, which may be only partly filled."""
        return self.width - (self.line_beats - 1) * self.pixels_per_clock


def describe_size(video: Format) -> str:
    """Such as "640 × 480", or "up to 640 × 480" if it is resizable."""
    return f"{'up to ' if video.resizable else ''}{video.width} × {video.height}"


def describe_bits(bits: float) -> str:
    """A size, such as "6.1 kbit"."""
    for unit, size in (("Gbit", 1e9), ("Mbit", 1e6), ("kbit", 1e3)):
        if bits >= size:
            return f"{bits / size:.1f} {unit}"
    return f"{bits:.0f} bit"
