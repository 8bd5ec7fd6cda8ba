"""Arrays that a program gives where a design file would name a file.

Each is saved as the file that its key takes. So one reader checks both, and `gen` can copy it.
"""

import atexit
import shutil
import tempfile
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

_NUMBERS = count(1)


def saved_as_table(value: Any) -> Any:
    """An array whose last axis runs over a table's entries, as a CSV file with a row for each."""
    if not isinstance(value, np.ndarray):
        return value
    columns = _checked(value).reshape(-1, value.shape[-1])
    rows = (",".join(map(repr, [number, *row])) for number, row in enumerate(columns.T.tolist()))
    path = _new_file("csv")
    path.write_text("\n".join(rows) + "\n", encoding="ascii")
    return path


def saved_as_array(value: Any) -> Any:
    """An array as a .npy file."""
    if not isinstance(value, np.ndarray):
        return value
    np.save(path := _new_file("npy"), _checked(value))
    return path


def _checked(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "iuf" or not array.ndim or not array.size:
        raise ValueError("must be an array of numbers, or a file name")
    return array


def _new_file(suffix: str) -> Path:
    return _folder() / f"array{next(_NUMBERS)}.{suffix}"


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="tconkit-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
