"""The `pattern` input: test pictures that need no pins and no host."""

from dataclasses import dataclass
from typing import Literal, get_args

from pydantic import Field

from ..block import ALONE, Context, Input
from ..control.registers import Item, Register
from ..errors import InputError
from ..format import Format
from ..registry import register
from .source import SourceParams

Picture = Literal["card", "bars", "ramp", "dark", "low_contrast", "flat", "moving"]
PICTURES: tuple[str, ...] = get_args(Picture)
WIRING_STEP_BITS = 4
"""The white line of the `wiring` picture grows by a pixel every 2^WIRING_STEP_BITS frames."""
CARD_BANDS = ("bars", "bars", "ramp", "ramp", "dark", "low_contrast", "flat", "moving")
"""What the card shows in each eighth of its height."""
STRIPE_BITS = 5
"""The moving stripes repeat every 2^STRIPE_BITS pixels."""


@dataclass(frozen=True)
class Sweep:
    """A fraction of `bits` bits that grows by `step` from pixel to pixel."""

    bits: int
    step: int

    @classmethod
    def over(cls, pixels: int, exact_bits: int) -> "Sweep":
        """The sweep whose top `exact_bits` go from all zeros to all ones over `pixels`."""
        bits = exact_bits + (pixels - 1).bit_length()
        return cls(bits, ((1 << bits) - 1) // max(pixels - 1, 1))


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternParams(SourceParams):
    pattern: Picture | Literal["wiring"]
    gray: int

    @property
    def pictures(self) -> tuple[str, ...]:
        """What its register chooses from. Only a design that starts with `wiring` has that."""
        return (*PICTURES, "wiring") if self.pattern == "wiring" else PICTURES

    @property
    def across(self) -> Sweep:
        return Sweep.over(self.output.width, max(self.output.bits, 3))

    @property
    def down(self) -> Sweep:
        return Sweep.over(self.output.height, 3)

    def registers(self) -> tuple[Item, ...]:
        picture = self.pictures.index(self.pattern)
        doc = "The picture." if self.pattern == "wiring" else "The picture; 7 is black."
        return (
            Register("pattern", 3, doc, reset=picture, choices=self.pictures),
            Register("gray", self.output.bits, "The code of the flat gray.", reset=self.gray),
        )

    def describe(self) -> str:
        return self.pattern


class Pattern(Input):
    """Test pictures made on the chip."""

    kind: Literal["pattern"] = "pattern"
    pattern: Picture | Literal["wiring"] = "card"
    """The picture after reset. The card shows all others but wiring, one above another."""
    gray: int | None = Field(None, ge=0)
    """The code of the flat gray; by default half of full scale."""

    def resolve(self, video: Format, context: Context = ALONE) -> PatternParams:
        if video.color != "rgb":
            raise InputError('a pattern is RGB; in [video], write color = "rgb"')
        gray = 1 << (video.bits - 1) if self.gray is None else self.gray
        if gray > video.top:
            raise InputError(f"gray: {gray} does not fit {video.bits} bits; use 0 to {video.top}")
        return PatternParams(
            output=video, programmable=context.programmable, pattern=self.pattern, gray=gray
        )


register(
    PatternParams,
    keys=Pattern,
    model="tconkit.model.inputs.pattern:PatternModel",
    core="tconkit.rtl.inputs.pattern:PatternCore",
)
