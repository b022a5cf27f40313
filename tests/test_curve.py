import math

import numpy as np
import pandas as pd
import pytest

import sdlib as sd


def test_curves_are_frozen_and_compare():
    curve = sd.Curve([1, 2, 3], [2, math.inf, math.nan])
    assert curve.status == ("ok", "no threshold", "undecided")
    np.testing.assert_equal(curve.relative_error(sd.Curve([1, 2, 3], [1, 1, 1])), [1, math.nan, math.nan])
    with pytest.raises(sd.InputError, match="different durations"):
        curve.relative_error(sd.Curve([1, 2, 4], [1, 1, 1]))
    with pytest.raises(ValueError, match="read-only"):
        curve.strengths[0] = 0


def test_a_curves_table_escapes_text():
    table = sd.Curve([1], [2], source="<script>", units={"duration": "<b>"})._repr_html_()
    assert "&lt;script&gt;" in table
    assert "<b>" not in table


def test_a_curve_goes_through_a_csv_file(tmp_path):
    curve = sd.Curve([1, 2, 3], [0.5, np.inf, np.nan], error_estimates=[0.1, np.inf, np.nan])
    pd.DataFrame(curve.columns()).to_csv(tmp_path / "curve.csv", index=False)
    table = pd.read_csv(tmp_path / "curve.csv")
    assert list(table) == ["duration", "strength", "status", "error_estimate"]
    assert tuple(table["status"]) == curve.status
    np.testing.assert_array_equal(table["strength"], curve.strengths)
