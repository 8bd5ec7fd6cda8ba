"""Model of the `pair` stage's checker layout with `detail`."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ....design.format import Codes
from ....design.stages.pair.detail import PairDetailParams
from ...block import Model
from .members import members_of

_Planes = NDArray[np.int16]
# Pixels at a time: few enough that every array stays in the cache.
_BATCH = 1 << 16


class PairDetailModel(Model[PairDetailParams]):
    """Shows each even cell as the tuple of its mean light, and leaves the others as they are."""

    def process(self, frame: Codes) -> Codes:
        count, (height, width, _) = self.params.members, frame.shape
        if self.settings["bypass"] or width < count:
            return frame
        frame, whole = np.ascontiguousarray(frame, np.uint16), width - width % count
        shown = np.empty_like(frame)
        shown[:, whole:] = frame[:, whole:]
        tuples, step = self._tuples(), max(_BATCH // width, 1)
        for top in range(0, height, step):
            rows = np.s_[top : top + step]
            self._show(frame[rows], top, tuples, shown[rows, :whole])
        return shown

    def _tuples(self) -> Codes:
        """A cell's codes by channel, then by row % members × grays + gray, then by place."""
        params = self.params
        highest_first = self.tables["table"].reshape(params.table.shape)[:, ::-1]
        ranks = np.resize(params.ranks, (params.members, params.members))
        by_row = highest_first[:, ranks].transpose(0, 1, 3, 2)
        return np.ascontiguousarray(by_row).reshape(3, -1, params.members)

    def _show(self, rows: Codes, top: int, tuples: Codes, shown: Codes) -> None:
        """Fill `shown` with the whole cells of `rows`, the first of which is row `top`."""
        params, count = self.params, self.params.members
        given = rows[:, : shown.shape[1]]
        cells = given.view(np.int16).reshape(len(rows), -1, count, 3)
        # Shaped (places, channels, rows, cells), so that numpy works along whole planes.
        planes = np.ascontiguousarray(cells.transpose(2, 3, 0, 1))
        span = reduce(np.maximum, planes) - reduce(np.minimum, planes)
        phase = (np.arange(top, top + len(rows)) % count).astype(np.int16)[:, None]
        index = self._grays(reduce(np.add, planes) + phase, span)
        if params.easing:
            self._show_eased(index.transpose(1, 2, 0).astype(np.uint16), top, shown)
        else:
            index += phase << params.input.bits
            for channel in range(3):
                members = tuples[channel].take(index[channel], axis=0, mode="wrap")
                for place in range(count):
                    shown[:, place::count, channel] = members[..., place]
        as_is = self._has_detail(rows, planes, span.max(axis=0))
        np.copyto(_as_cells(shown, count), _as_cells(given, count), where=as_is)

    def _show_eased(self, grays: Codes, top: int, shown: Codes) -> None:
        """Fill `shown` with the tuples of the cells' `grays`, by the slower rule of `keep_hue`."""
        highest_first, ranks = members_of(self, grays)[::-1], self.params.ranks
        for row in range(len(ranks)):
            rows = np.s_[row :: len(ranks)]
            for place, rank in enumerate(ranks[(top + row) % len(ranks)]):
                shown[rows, place :: self.params.members] = highest_first[rank][rows]

    def _grays(self, total: _Planes, span: _Planes) -> _Planes:
        lift = np.zeros_like(span)
        for shift, weight in self.params.knees:
            lift += weight * (span - np.minimum(span, total >> shift))
        return (total + (lift >> 3)) // self.params.members

    def _has_detail(self, rows: Codes, planes: _Planes, span: _Planes) -> NDArray[np.bool_]:
        params = self.params
        first, last, whole = planes[0], planes[-1], len(planes) * planes.shape[-1]
        following = np.empty_like(first)
        following[..., :-1] = first[..., 1:]
        following[..., -1] = rows[:, min(whole, rows.shape[1] - 1)].T
        edges = np.abs(following - last).max(axis=0) >= params.edge_limit
        signs = edges.astype(np.uint8) + (span >= params.flat_limit)
        signs[:, 1:] += edges[:, :-1]
        return (signs >= 2) | (span >= params.span_limit)


def _as_cells(rows: Codes, count: int) -> NDArray[np.void]:
    """A view with one item for each cell."""
    return rows.reshape(len(rows), -1).view(f"V{3 * count * rows.itemsize}")
