"""Values computed independently of this project's code, with their methods."""

# Thresholds on the half line, {parameter: {duration: strength}}.
# Smooth models: spectral elements and a Rosenbrock method at two resolutions, with spot checks by LSODA and
# by the paper's explicit scheme, extrapolated. Good to 2e-6.


def _table(durations, rows):
    return {key: dict(zip(durations, row, strict=True)) for key, row in rows.items()}


ZFK = _table(
    (0.6, 1.5, 3, 10, 30),
    {
        0.05: (0.5498813, 0.2261458, 0.1175278, 0.04016177, 0.01718379),
        0.15: (1.174844, 0.4802908, 0.2532681, 0.09467134, 0.04933276),
        0.25: (1.999491, 0.7732171, 0.4011243, 0.1545295, 0.08875711),
        0.35: (4.490653, 1.332329, 0.6283561, 0.2291644, 0.1352210),
    },
) | _table((1.5, 3, 10, 30), {0.45: (14.93016, 1.977637, 0.3876282, 0.1952899)})
FHN = _table(
    (0.6, 1.5, 3, 10, 30),
    {
        0.05: (0.7537326, 0.3101763, 0.1623905, 0.05832708, 0.03056563),
        0.13: (1.235968, 0.5027801, 0.2646402, 0.1002719, 0.05841138),
    },
)
BEELER_REUTER = _table(
    (1, 3, 10, 30),
    {0.105: (164.9383, 54.01029, 17.57733, 7.164705), 0.115: (160.2399, 53.20206, 17.07683, 6.508873)},
)
BEELER_REUTER_REST = {0.105: -67.89167, 0.115: -66.24434}

# Models with steps: linear elements with the step integrated exactly, three grids, extrapolated. Good to 1e-4.
MCKEAN = _table(
    (0.6, 1.2, 3, 10),
    {
        0.35: (0.81312, 0.50640, 0.36893, 0.35002),
        0.4: (1.14857, 0.66396, 0.43575, 0.40006),
        0.45: (1.83279, 0.97560, 0.53753, 0.45024),
        0.48: (3.03074, 1.52780, 0.70404, 0.48116),
    },
)
INA = _table((1, 3, 10), {(7.8, 2 / 3): (2.98226, 1.21876, 0.62912), (8, 9 / 11): (3.37266, 1.34601, 0.66336)})
