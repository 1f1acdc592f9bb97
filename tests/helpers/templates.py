"""One instance of each template, and the paper's phases."""

import numpy as np
import pytest

import pl_tsp

PHASES = {
    "2310": 0.21, "1320": 0.28, "1023": 0.30, "1230": 0.31, "1032": 0.32, "3120": 0.34,
    "3102": 0.34, "1302": 0.37, "1203": 0.38, "2031": 0.38, "2013": 0.43, "3210": 0.44,
    "2130": 0.44, "2103": 0.46, "2301": 0.47, "3012": 0.52, "0312": 0.52, "0231": 0.52,
    "3201": 0.52, "0132": 0.58, "0123": 0.60, "3021": 0.60, "0213": 0.65, "0321": 0.70,
}  # fmt: skip
ANGLES = np.array([0.3, -0.5, 0.9])
TEMPLATES = {
    "register": pl_tsp.RouteRegister,
    "validity": pl_tsp.ValidityOracle,
    "cost": lambda enc: pl_tsp.CostPhaseOracle(enc, 0.7),
    "costs": lambda enc: pl_tsp.CostPhaseOracle(enc, 0.7, np.arange(9.0).reshape(3, 3)),
    "threshold": lambda enc: pl_tsp.ThresholdOracle(enc, 4),
    "search": lambda enc: pl_tsp.GroverSearch(enc, 3, 4),
    "mixer": lambda enc: pl_tsp.GroverMixer(enc, 0.4),
    "layer": lambda enc: pl_tsp.CostLayer(enc, 0.7, np.arange(9.0).reshape(3, 3)),
    "reversal": lambda enc: pl_tsp.ReversalMixer(enc, 0.4),
    "swap": lambda enc: pl_tsp.SwapMixer(enc, ANGLES[:2], [(0, 1), (0, 1)]),
    "block": lambda enc: pl_tsp.CostBlockEncoding(enc, 0.9),
    "filter": lambda enc: pl_tsp.CostFilter(enc, ANGLES),
    "filter search": lambda enc: pl_tsp.FilterSearch(enc, ANGLES[:2], 1),
}
every_template = pytest.mark.parametrize("build", TEMPLATES.values(), ids=TEMPLATES)
PROBLEM = pl_tsp.Problem([[0, 1, 2], [2, 0, 1], [1, 3, 0]])
