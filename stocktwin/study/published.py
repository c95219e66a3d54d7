"""What Liu and Nishi report (Complex & Intelligent Systems, 2023; CC BY 4.0).

Rows follow TARGETS, and columns the order of `optimizer.algorithms.ALGORITHMS`.
"""

TARGETS = (0.95, 0.94, 0.93)
PENALTY = 1e8  # on the violation, when designs are ranked

_SCALES, _CROSSOVERS, _ELITE_SHARES = (0.6, 0.7, 0.8, 0.9), (0.1, 0.3, 0.5, 0.7), (0.05, 0.1, 0.2, 0.3)
_ACCELERATIONS = (1.5, 2.0, 2.5, 3.0)
_EVOLUTION: dict[str, tuple[float, ...]] = {"scale": _SCALES, "crossover": _CROSSOVERS}
FACTORS: dict[str, dict[str, tuple[float, ...]]] = {  # Table 3
    "pso": {
        "inertia_min": (0.2, 0.3, 0.4, 0.5),
        "inertia_max": (0.6, 0.7, 0.8, 0.9),
        "cognitive": _ACCELERATIONS,
        "social": _ACCELERATIONS,
    },
    "de-rand-1": _EVOLUTION,
    "de-best-2": _EVOLUTION,
    "de-current-to-pbest-1": _EVOLUTION | {"elite_share": _ELITE_SHARES},
    "ede": _EVOLUTION
    | {"elite_share": _ELITE_SHARES, "learning_period": (1, 5, 10, 20), "decay": (0.3, 0.5, 0.7, 0.9)},
}
SYMBOLS = {
    "inertia_min": "ω min", "inertia_max": "ω max", "cognitive": "c1", "social": "c2",
    "scale": "F", "crossover": "Cr", "elite_share": "p", "learning_period": "G", "decay": "γ",
}  # fmt: skip

PREDICTED_COSTS = (  # Table 5
    (121.20e6, 122.41e6, 122.03e6, 121.85e6, 122.01e6),
    (119.45e6, 119.12e6, 119.11e6, 119.11e6, 119.00e6),
    (116.01e6, 115.34e6, 115.46e6, 115.40e6, 115.19e6),
)
PREDICTED_VIOLATIONS = ((4.9587e-3, 0, 0, 0, 0), (0, 0, 0, 0, 0), (0, 0, 0, 0, 0))
P_VALUES = (  # Table 6, against EDE
    (None, 1.433e-2, 4.482e-1, 1.437e-1, None),
    (9.589e-12, 2.523e-2, 2.932e-2, 2.007e-2, None),
    (2.542e-9, 1.804e-1, 1.904e-2, 3.500e-2, None),
)
RANKS = ((5, 4, 3, 1, 2), (5, 4, 2, 3, 1), (5, 2, 4, 3, 1))  # Table 7
SIMULATED_COSTS = (  # Table 8
    (128.92e6, 122.85e6, 127.62e6, 122.51e6, 124.23e6),
    (119.36e6, 119.00e6, 119.05e6, 119.31e6, 119.03e6),
    (116.58e6, 116.18e6, 116.20e6, 116.21e6, 116.12e6),
)
SIMULATED_VIOLATIONS = (
    (4.6866e-3, 3.1637e-3, 8.1722e-4, 3.6269e-3, 2.3426e-3),
    (2.0050e-3, 2.9440e-3, 2.9505e-3, 2.8113e-3, 2.7357e-3),
    (1.6779e-2, 1.6148e-2, 1.5662e-2, 1.5724e-2, 1.7850e-2),
)
COST_MSE = (4.2366e13, 2.6516e12, 6.9923e13, 8.5796e11, 6.3502e12)
SERVICE_MSE = (3.3163e-4, 1.0952e-4, 7.5467e-4, 1.5703e-4, 1.0344e-4)
BEST_COSTS = (  # Table 9; the last column is the dataset's best row
    (123.67e6, 123.34e6, 123.46e6, 123.91e6, 123.56e6, 123.60e6),
    (119.86e6, 119.81e6, 119.98e6, 119.75e6, 119.76e6, 120.72e6),
    (116.87e6, 116.59e6, 116.81e6, 116.49e6, 116.76e6, 116.95e6),
)
ONLINE_COSTS = (123.46e6, 119.70e6, 116.56e6)  # Table 10
ONLINE_MSE = (9.55e11, 3.41e-5)  # cost, service
