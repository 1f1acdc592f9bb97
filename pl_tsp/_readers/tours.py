"""TSPLIB's tour files."""

import os

from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._readers.decoding import read_text
from pl_tsp._readers.errors import FileError, naming, quoted
from pl_tsp._readers.request import Request
from pl_tsp._readers.tsplib_syntax import parse


def read_tour(path: str | os.PathLike[str], problem: Problem) -> Tour:
    """Each city once. The file's numbers are names if they can be, or else count cities from 1."""
    name, request = os.fsdecode(path), Request(decimal=".")
    with naming(name):
        text = read_text(name, request)
        if "TOUR_SECTION" not in text.upper():
            raise FileError("there is no TOUR_SECTION, so this is not a TSPLIB tour")
        section = parse(text).section("TOUR_SECTION")
        stops = section.values(request).tolist()
        while stops[-1:] == [-1]:
            stops.pop()
        if -1 in stops:
            raise FileError("there is more than one tour", section.line_of(stops.index(-1) + 1))
        if len(stops) > 1 and stops[0] == stops[-1]:
            stops.pop()
        if len(stops) != len(problem.cities):
            raise FileError(
                f"the tour has {len(stops)} cities, but the problem {len(problem.cities)}"
            )
        named = set(stops) <= set(problem.cities)
        unvisited = {city if named else k: city for k, city in enumerate(problem.cities, 1)}
        tour = []
        for index, stop in enumerate(stops):
            if stop not in unvisited:
                cause = "is repeated" if stop in stops[:index] else "is not one of the cities"
                raise FileError(f"{quoted(section.tokens[index])} {cause}", section.line_of(index))
            tour.append(unvisited.pop(stop))
        problem.cost(tour)  # refuses a one-way route that has other ends
    return tuple(tour)
