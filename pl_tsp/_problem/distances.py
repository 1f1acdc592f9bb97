"""Distance matrices from coordinates."""

import numpy as np

EARTH_RADIUS_KM = 6371.0088  # the IUGG mean radius


def euclidean(points: np.ndarray) -> np.ndarray:
    squares = np.zeros((len(points), len(points)))
    for axis in points.T:
        squares += np.subtract.outer(axis, axis) ** 2
    return np.sqrt(squares)


def haversine(points: np.ndarray, radius: float = EARTH_RADIUS_KM) -> np.ndarray:
    """Great-circle kilometres between rows of (latitude, longitude) in degrees."""
    latitude, longitude = np.radians(points).T
    north = np.sin(np.subtract.outer(latitude, latitude) / 2) ** 2
    east = np.sin(np.subtract.outer(longitude, longitude) / 2) ** 2
    chord = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return 2 * radius * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))


METRICS = {"euclidean": euclidean, "haversine": haversine}
