"""Published cells, which are not ours to ship. `make cells FOLDER=path` runs these on those that the folder has.

The values are sdlib's own, from the start that each test must come to. Myokit's cable brackets O'Hara's to 4 %.
"""

import os
from pathlib import Path

import pytest

import sdlib as sd


def load(name, **options):
    path = Path(os.environ.get("SDLIB_CELLS", ""), name)
    if not path.is_file():
        pytest.skip("SDLIB_CELLS does not name a folder with this cell")
    return sd.load_model(path, 0.1, **options)


@pytest.mark.parametrize(
    ("name", "duration", "expected"), [("ohara-2011.mmt", 1, 9.976), ("carro_2011_endo.cellml", 100, 1.590)]
)
def test_the_default_start(name, duration, expected):
    assert sd.threshold(load(name), duration).strength == pytest.approx(expected, rel=5e-4)


def test_a_drug_on_a_paced_cell():
    cell = load("tentusscher-2004.mmt")
    late, early = (sd.pace(cell, [1000] * 5 + [interval]).with_parameters(gKr=0) for interval in (350, 320))
    assert sd.threshold(late, 2).strength == pytest.approx(8.307, rel=5e-4)
    with pytest.raises(sd.NoThreshold, match="refractory"):
        sd.threshold(early, 2)


def test_other_parameters():
    cell = load("tentusscher-2004.mmt")
    with pytest.raises(sd.InputError, match=r"start=.*pace"):
        sd.threshold(cell.with_parameters(Ko=10), 2)
    with pytest.raises(sd.InputError, match=r"load_model\(parameters="):
        cell.with_parameters(gK1=5)


@pytest.mark.parametrize("start", [None, "rest"])
def test_a_pacemaker(start):
    with pytest.raises(sd.InputError, match="by itself"):
        load("maltsev_2009.cellml", start=start)
