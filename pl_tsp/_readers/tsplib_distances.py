"""The distance functions of TSPLIB95 and of LKH, each with the format's own rounding."""

from collections.abc import Callable

import numpy as np

from pl_tsp._problem.distances import euclidean, haversine

# The published optima depend on these two values as the format gives them.
_PI = 3.141592
_RADIUS_KM = 6378.388


def degrees(points: np.ndarray) -> np.ndarray:
    """Decimal degrees from DDD.MM, whose fraction counts minutes."""
    # Rounding here, in place of truncating, would not give the published tour lengths.
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _nearest(values: np.ndarray) -> np.ndarray:
    """Round to whole numbers with halves going up, where numpy would round them to even."""
    return np.floor(values + 0.5)


def _gaps(points: np.ndarray) -> np.ndarray:
    return np.abs(points.T[:, :, None] - points.T[:, None, :])


def _geographic(points: np.ndarray) -> np.ndarray:
    latitude, longitude = (_PI * degrees(points) / 180).T
    q1 = np.cos(np.subtract.outer(longitude, longitude))
    q2 = np.cos(np.subtract.outer(latitude, latitude))
    q3 = np.cos(np.add.outer(latitude, latitude))
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(_RADIUS_KM * np.arccos(cosine) + 1)


def _crystallography(points: np.ndarray, speeds: tuple[float, float, float]) -> np.ndarray:
    """The time of the slowest of three motors, the first of which turns full circle."""
    gaps = _gaps(points)
    gaps[0] = np.minimum(gaps[0], np.abs(gaps[0] - 360))
    return _nearest(100 * (gaps / np.reshape(speeds, (3, 1, 1))).max(axis=0))


Distance = Callable[[np.ndarray], np.ndarray]
_IN_2D_OR_3D: dict[str, Distance] = {
    "EUC": lambda points: _nearest(euclidean(points)),
    "CEIL": lambda points: np.ceil(euclidean(points)),
    "FLOOR": lambda points: np.floor(euclidean(points)),
    "EXACT": euclidean,
    "MAN": lambda points: _nearest(_gaps(points).sum(axis=0)),
    "MAX": lambda points: _nearest(_gaps(points).max(axis=0)),
}
# For each EDGE_WEIGHT_TYPE: the number of coordinates, and the function.
DISTANCES: dict[str, tuple[int, Distance]] = {
    **{f"{name}_{axes}D": (axes, rule) for name, rule in _IN_2D_OR_3D.items() for axes in (2, 3)},
    "ATT": (2, lambda points: np.ceil(np.sqrt((_gaps(points) ** 2).sum(axis=0) / 10))),
    "GEO": (2, _geographic),
    "GEOM": (2, lambda points: np.floor(1e3 * haversine(points, _RADIUS_KM) + 1)),
    "XRAY1": (3, lambda points: _crystallography(points, (1, 1, 1))),
    "XRAY2": (3, lambda points: _crystallography(points, (1.25, 1.5, 1.15))),
}
