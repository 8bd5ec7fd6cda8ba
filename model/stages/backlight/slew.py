"""How the duties follow the pictures' needs from frame to frame."""

from collections.abc import Mapping

import numpy as np

from ....design.stages.backlight import BacklightParams, Integers


class Slew:
    """`duties` are each zone's for the coming frame. They start at full light, with no hold."""

    def __init__(self, params: BacklightParams) -> None:
        self._params = params
        self.fill()

    def fill(self) -> None:
        """Go to full light at once."""
        params = self._params
        self.duties = np.full((params.rows.count, params.columns.count), params.full, np.int32)
        self._holds = np.zeros_like(self.duties)

    def follow(self, wanted: Integers, settings: Mapping[str, int]) -> None:
        """Move the duties one frame's step towards `wanted`. One that is held does not fall."""
        duties = self.duties
        lowest = np.where(self._holds > 0, duties, duties - settings["slew"])
        self.duties = wanted.clip(lowest, duties + settings.get("rise", settings["slew"]))
        left = np.maximum(self._holds - 1, 0)
        hold = settings.get("hold_frames", self._params.bridged_frames)
        self._holds = np.where(wanted >= duties, hold, left)
