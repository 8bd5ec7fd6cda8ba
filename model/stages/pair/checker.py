"""Model of the `pair` stage's checker layout."""

import numpy as np

from ....design.format import Codes
from ....design.stages.pair.table import PairParams
from ...block import Model
from ...look_up import look_up
from .members import members_of


class PairModel(Model[PairParams]):
    """Gives each pixel the member that its place in the checker calls for."""

    def process(self, frame: Codes) -> Codes:
        if self.settings["bypass"]:
            return frame
        members = self.params.members - 1 - np.array(self.params.ranks, np.uint16)
        period, width = len(members), frame.shape[1]
        starts = np.tile(members << self.params.input.bits, -(-width // period))[:, :width]
        index = np.empty(frame.shape, np.uint16)
        for row, row_starts in enumerate(starts[..., None].repeat(3, axis=2)):
            np.add(frame[row::period], row_starts, out=index[row::period], casting="unsafe")
        return look_up(self.tables["table"], index, out=index)

    def _subpixels(self, frame: Codes) -> list[Codes]:
        """The frame as each member shows it, highest first."""
        if self.settings["bypass"]:
            return [frame] * self.params.members
        return members_of(self, frame)[::-1]
