import matplotlib
import pytest
from hypothesis import settings

import sdlib as sd

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def axon():
    """Hodgkin and Huxley's squid axon."""
    return sd.Model(
        {
            "V": "-120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4) + bias",
            "m": "0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
            "h": "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
            "n": "0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
        },
        {"bias": 0},
        rest={"V": -65, "m": 0.05, "h": 0.6, "n": 0.3},
    )
