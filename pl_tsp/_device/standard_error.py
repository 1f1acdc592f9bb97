"""The standard error of estimated results, from the same circuit on each part of the estimate."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._compiler.parts import name_of
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.last_run import Report
from pl_tsp._device.measure import Measurement
from pl_tsp._device.plan import Plan
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._kernels import readout
from pl_tsp._kernels.frameworks import row_by_row
from pl_tsp._kernels.state import State
from pl_tsp._support import host
from pl_tsp._templates.measurements import CostProbs, EdgeProbs, MeanCost

_LARGE = 0.2  # a standard error, as a fraction of its value
_ROUNDING = 1e-6  # parts agree if they differ by less than this fraction of the value


def watch(
    plan: Plan,
    state: State,
    measurements: Sequence[Measurement],
    results: Sequence[Any] | None,
    request: BasisRequest,
    report: Report,
) -> None:
    """Once the results are known, enter the error of each in ``report``, and warn of a large one.

    ``results`` is ``None`` with shots. The error is NaN for what is no average, such as samples.
    """
    xp, basis = state.xp, state.classes
    by_tour = Ask.EDGES in basis.answers
    # With shots, the basis was not chosen to answer our own measurements.
    readable = results is not None or by_tour
    averages = [m for m in measurements if m.is_average and (readable or not m.own)]
    if not averages:
        return
    if results is None:
        values = [measurement.exact(state, request) for measurement in averages]
    else:
        values = [result for result, m in zip(results, measurements) if m in averages]
    parts = basis.parts(state, request)

    def on_part(*rows: Any) -> Any:
        part = plan.run(xp, *parts.build(*rows))
        return xp.concatenate([xp.reshape(m.exact(part, request), (-1,)) for m in averages])

    def finish(rows: Any, chances: Any, gap: Any, *values: Any) -> None:
        columns = np.split(rows, np.cumsum([value.size for value in values]), axis=1)
        errors = {}
        for measurement, value, own in zip(averages, values, columns):
            # Parts that centre elsewhere show that the result is far from linear in the sample.
            shift = own.mean(axis=0) - value.ravel()
            spread = np.sqrt(own.var(axis=0) / (len(own) - 1) + shift**2).reshape(value.shape)
            # Parts that agree say nothing of the tours that they lack.
            lacking = np.where(spread <= _ROUNDING * abs(value), request.unseen, chances)
            errors[measurement] = np.maximum(spread, lacking * _reach(measurement, value, gap))[()]
        report.errors = [errors.get(measurement, np.nan) for measurement in measurements]
        for measurement, value in zip(averages, values):
            _warn_if_large(measurement, value, errors[measurement])

    heaviest = readout.class_probabilities(state)[:-2].max() if by_tour else 0.0  # of one tour
    host.watch(finish, row_by_row(xp, on_part, parts.arrays), heaviest, basis.gap, *values)


def _reach(measurement: Measurement, value: np.ndarray, gap: np.ndarray) -> Any:
    """How far tours that the estimate lacks could move a result, for each unit of probability."""
    process = measurement.process
    if isinstance(process, CostProbs):
        return gap * (value == 0) + value * (1 - value)  # strata hold the tours of rare bins
    if isinstance(process, EdgeProbs):
        return scheme_of(process.enc).labelling.edge_table(np.ones(math.prod(value.shape)))
    if not isinstance(process, MeanCost):
        return 0.0
    return (np.ptp(process.enc.bounds) if process.costs is None else abs(value)) / 3


def _warn_if_large(measurement: Measurement, value: np.ndarray, error: np.ndarray) -> None:
    # Most edges are rare, and matter only beside the common ones.
    size = value.max() if isinstance(measurement.process, EdgeProbs) else abs(value)
    if np.any(error > _LARGE * size):
        warnings.warn(
            f"the estimate of {name_of(measurement.process)} has a standard error of over "
            f"{_LARGE:.0%} of its value: see device.standard_error, and raise samples or "
            'max_memory in qml.device("tsp.subspace", ...)',
            stacklevel=1,
        )
