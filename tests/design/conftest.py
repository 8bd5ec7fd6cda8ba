import numpy as np
import pytest


@pytest.fixture
def csv(tmp_path):
    def write(header, *columns):
        path = tmp_path / "a.csv"
        np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")
        return path

    return write
