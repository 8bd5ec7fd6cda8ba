"""A map file, read for a stage that interpolates or for one that does not."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, located
from ...files.arrays import read_array
from ...files.saved_map import MapNote, map_note
from .interpolation import value_at
from .map import MapLayout, full_shape

# In grays: how far the stage's lines may pass from a file's values without a warning.
_FAR_OFF = 1


class MapValues(NamedTuple):
    """A map's values in grays, in one of a map's shapes. `source` names them in an error."""

    values: NDArray[Any]
    source: str
    warnings: tuple[str, ...] = ()


def read_map(path: Path, layout: MapLayout, grays: tuple[int, ...] | None) -> MapValues:
    """The values in a map file.

    `grays` are those of the stage's values, if it interpolates. A file that names other grays is
    interpolated to them.
    """
    values, note = read_array(path, mmap=True), map_note(path)
    with located(path):
        if note.words:
            _check_way(note, grays is not None)
            values = note.words.grays(values)
        if grays is None or note.grays in ((), grays):
            _check_shape(values, layout, layout.values)
            return MapValues(values, str(path))
        _check_shape(values, layout, len(note.grays))
        # A single value is a share of its gray, which is the same at any depth.
        if len(note.grays) > 1 and note.grays[-1] > layout.video.top:
            raise InputError(
                f"its grays go up to {note.grays[-1]}, and the stage's input only to "
                f"{layout.video.top}; calibrate again with --bits {layout.video.bits}"
            )
    planes = values if values.ndim == 4 else values[None]
    with np.errstate(invalid="ignore", over="ignore"):
        moved = np.array([value_at(gray, note.grays, planes) for gray in grays])
        miss, missed_gray = max(
            (np.abs(value_at(gray, grays, moved) - plane).max(), gray)
            for gray, plane in zip(note.grays, planes, strict=True)
        )
    warning = (
        f"map: lines through grays {list(grays)} miss the values that {path.name} has for gray "
        f"{missed_gray} by up to {miss:.1f} grays; set anchors = {list(note.grays)}"
    )
    return MapValues(
        full_shape(moved[..., None] if moved.ndim == 3 else moved, layout),
        f"{path}, interpolated to grays {list(grays)}",
        (warning,) if miss > _FAR_OFF else (),
    )


def doubt_about(path: Path, interpolates: bool) -> Iterator[str]:
    """A warning, if the file may be meant for the other way than the design's default."""
    is_for_lines = bool(map_note(path).grays)
    if interpolates and not is_for_lines:
        yield (
            f"map: {path.name} does not say how its values are applied, and format 2 interpolates "
            "from 0 through them; set interpolate = true, or false for a map made for format 1"
        )
    if is_for_lines and not interpolates:
        yield (
            f"map: {path.name} is made to be interpolated, and format 1 adds each value to a whole "
            "band of grays; set interpolate = true, or false to keep the bands"
        )


def _check_way(note: MapNote, interpolates: bool) -> None:
    if bool(note.grays) != interpolates:
        way, key = ("interpolates", "true") if note.grays else ("does not interpolate", "false")
        raise InputError(
            f"it was saved from a stage that {way}, unlike this one; set interpolate = {key}, or "
            "measure the panel again"
        )


def _check_shape(values: NDArray[Any], layout: MapLayout, count: int) -> None:
    plane = layout.shape[1:]
    shapes: list[tuple[int, ...]] = [(count, *plane)]
    if count == 1:
        shapes = [plane[:2], plane, *shapes]
    if values.shape not in shapes:
        video, (width, height) = layout.video, layout.block
        raise InputError(
            f"it is shaped {values.shape}, but {video.width} × {video.height} pixels in blocks "
            f"of {width} × {height}, with {count} value(s) each, need "
            f"{' or '.join(map(str, shapes))}; change the map, or block, bands, step or anchors"
        )
