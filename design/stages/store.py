"""The `store` stage: a frame store, behind which the output keeps its own time."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from ..block import ALONE, Context
from ..contract import Contract, Effect, unchanged
from ..control.registers import Item
from ..errors import InputError
from ..format import Format
from ..memory.buffering import (
    PACE_FLAGS,
    Buffering,
    PacedParams,
    RateKeys,
    frame_ratio,
    upset_by_store,
)
from ..registry import register


@dataclass(frozen=True, kw_only=True, eq=False)
class StoreParams(PacedParams):
    """`ratio` input frames pass for each output frame."""

    ratio: Fraction

    @property
    def contract(self) -> Contract:
        return Contract(accepts=~upset_by_store(self.ratio), does=Effect.NONE, grays=unchanged)

    def registers(self) -> tuple[Item, ...]:
        return PACE_FLAGS

    def describe(self) -> str:
        return self.pacing.describe()


class Store(RateKeys):
    """A frame store with no tearing, which repeats or leaves out frames to change the rate."""

    keeps_codes = True
    kind: Literal["store"] = "store"

    def resolve(self, video: Format, context: Context = ALONE) -> StoreParams:
        if self.bypass:
            raise InputError("bypass: a store changes no pixel, and has none; remove the key")
        fps = self.out_fps or video.fps
        ratio = frame_ratio(video.fps, fps)
        # The cadence moves a picture by less than a frame of the faster side.
        jitter = Fraction(min(ratio.as_integer_ratio()) - 1, ratio.denominator)
        lag, waiting = (1, 1 + jitter) if ratio <= 1 else (1 + jitter, (1 + jitter) / ratio)
        needed = Buffering(replace(video, fps=min(video.fps, fps)), reads_per_second=fps)
        return StoreParams(
            **self.common(video, context),
            output=replace(video, fps=fps, polarity=(0, 1)),
            ratio=ratio,
            pacing=self._pacing(needed, context, Fraction(lag), waiting),
        )


register(
    StoreParams,
    keys=Store,
    model="tconkit.model.stages.store:StoreModel",
    core="tconkit.rtl.stages.store:StoreCore",
    still="tconkit.sim.optics.steps:StoreStep",
)
