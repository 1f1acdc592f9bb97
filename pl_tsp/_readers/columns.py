"""What the headings of a table's columns mean."""

import re
from collections.abc import Sequence

# Within a role, earlier words are preferred.
_WORDS = {
    "latitude": "latitude lat breite breitengrad latitud latitudine",
    "longitude": "longitude lon lng long länge längengrad longitud longitudine",
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
    "z": "z zcoord zcoordinate",
    "from": "from source origin src start tail u city1 citya node1 nodea von",
    "to": "to target destination dest dst end head v city2 cityb node2 nodeb nach",
    "cost": "cost weight distance dist length km miles mi time duration minutes hours price value",
    "name": "name city label town place location stop site station node id stadt ort ville",
}
_VOCABULARY = {role: words.split() for role, words in _WORDS.items()}


def words(heading: str) -> list[str]:
    """The words of "Distance (km)", "from_city" or "fromCity", without the unit."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", heading[:80])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).lower())


def find(role: str, headings: Sequence[str]) -> list[int]:
    """The columns that may hold a role: by their whole heading, or else by a word of it."""
    vocabulary = _VOCABULARY[role]
    split = [words(heading) for heading in headings]
    whole = ["".join(parts) for parts in split]
    exact = [index for word in vocabulary for index, name in enumerate(whole) if name == word]
    if exact:
        return exact
    return [
        index
        for index, parts in enumerate(split)
        if 1 < len(parts) <= 3 and any(part in vocabulary for part in parts)
    ]


def pair(first: str, second: str, headings: Sequence[str]) -> tuple[int, int] | None:
    """Two different columns for two roles, if the headings name both."""
    ones, others = find(first, headings), find(second, headings)
    return next(((one, other) for one in ones for other in others if one != other), None)


def layout_of(headings: Sequence[str]) -> str | None:
    if pair("from", "to", headings):
        return "edges"
    if pair("latitude", "longitude", headings) or pair("x", "y", headings):
        return "coordinates"
    return None
