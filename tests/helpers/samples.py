"""One instance in every shape: the corners of a rectangle of 1.5 by 2, whose diagonal is 2.5."""

import math

INF = math.inf
NAMES = ("Zürich", "New York", "Köln", "Oslo")
STREETS = ("10 Ash St", "22 Elm Rd", "305 Oak Ave", "4 Yew Ln")
NUMBERS = (0, 1, 2, 3)
COSTS = [[0, 1.5, 2.5, 2], [1.5, 0, 2, 2.5], [2.5, 2, 0, 1.5], [2, 2.5, 1.5, 0]]
POINTS = [[200, 0], [201.5, 0], [201.5, 2], [200, 2]]
EDGES = [[NAMES[i], NAMES[j], COSTS[i][j]] for i in range(4) for j in range(i + 1, 4)]
NUMBERED_EDGES = [[i, j, COSTS[i][j]] for i in range(4) for j in range(i + 1, 4)]
STACKED = [[NAMES[i], NAMES[j], COSTS[i][j]] for i in range(4) for j in range(4)]
PLACES = [[name, *point] for name, point in zip(NAMES, POINTS)]

# An asymmetric instance too, to show which way a format's edges go.
TOWNS = ("Ash", "Elm", "Oak", "Yew")
TOWN_COSTS = [[0, 3, 5, 4], [2, 0, 4, 6], [7, 8, 0, 3], [9, 1, 2, 0]]


def _keep(test, filler=None):
    rows = [[c if test(i, j) else filler for j, c in enumerate(row)] for i, row in enumerate(COSTS)]
    return [[cell for cell in row if cell is not None] for row in rows]


GRIDS = {
    "full": COSTS,
    "blank diagonal": _keep(lambda i, j: i != j, ""),
    "dashed diagonal": _keep(lambda i, j: i != j, "-"),
    "infinite diagonal": _keep(lambda i, j: i != j, "inf"),
    "crossed diagonal": _keep(lambda i, j: i != j, "x"),
    "lower": _keep(lambda i, j: i >= j),
    "strict lower": _keep(lambda i, j: i > j),
    "upper": _keep(lambda i, j: i <= j),
    "strict upper": _keep(lambda i, j: i < j),
    "padded lower": _keep(lambda i, j: i >= j, ""),
    "padded strict lower": _keep(lambda i, j: i > j, ""),
    "padded upper": _keep(lambda i, j: i <= j, ""),
    "padded strict upper": _keep(lambda i, j: i < j, ""),
    "dashed upper": _keep(lambda i, j: i <= j, "-"),
}


def _labelled(grid, names=NAMES):
    return [[name, *row] for name, row in zip(names, grid)]


# For each shape: the rows, and the cities that they name.
TABLES = {
    **{f"{kind}, bare": (grid, NUMBERS) for kind, grid in GRIDS.items()},
    **{f"{kind}, named": ([["", *NAMES], *_labelled(grid)], NAMES) for kind, grid in GRIDS.items()},
    **{f"{kind}, row names": (_labelled(grid), NAMES) for kind, grid in GRIDS.items()},
    **{f"{kind}, column names": ([NAMES, *grid], NAMES) for kind, grid in GRIDS.items()},
    "corner": ([["From/To", *NAMES], *_labelled(COSTS)], NAMES),
    "names last": ([[*NAMES, "city"], *([*row, name] for name, row in zip(NAMES, COSTS))], NAMES),
    "notes": ([["", *NAMES, "Notes"], *([*row, "checked"] for row in _labelled(COSTS))], NAMES),
    "addresses beside the names": (
        [["Name", "Address", *NAMES], *_labelled(_labelled(GRIDS["padded lower"], STREETS))],
        NAMES,
    ),
    "codes before the names": (
        [["Code", "Name", *NAMES], *_labelled(_labelled(COSTS), ("ZH", "NY", "K", "OS"))],
        NAMES,
    ),
    "lower without its first row": (
        [["", *STREETS], *_labelled(GRIDS["padded lower"], STREETS)[1:]],
        STREETS,
    ),
    "counted": ([[4], *COSTS], NUMBERS),
    "no corner": ([NAMES, *_labelled(COSTS)], NAMES),
    "columns in another order": ([["", *NAMES[::-1]], *_labelled([r[::-1] for r in COSTS])], NAMES),
    "lower without its empty row": (
        [["", *NAMES[:-1]], *_labelled(GRIDS["strict lower"])[1:]],
        NAMES,
    ),
    "upper without its empty column": (
        [["", *NAMES[1:]], *_labelled([row[1:] for row in GRIDS["padded strict upper"][:-1]])],
        NAMES,
    ),
    "pandas": ([["", *NUMBERS], *_labelled(COSTS, NUMBERS)], NUMBERS),
    "pandas without index": ([NUMBERS, *COSTS], NUMBERS),
    "numbered": ([["id", 7, 3, 9, 4], *_labelled(COSTS, (7, 3, 9, 4))], (7, 3, 9, 4)),
    "numbered rows": (_labelled(COSTS, (1, 2, 3, 4)), (1, 2, 3, 4)),
    "edges": ([["from", "to", "Distance (km)"], *EDGES], NAMES),
    "edges, bare": (EDGES, NAMES),
    "edges, numbered": (NUMBERED_EDGES, NUMBERS),
    "edges, foreign headings": ([["départ", "arrivée", "trajet"], *EDGES], NAMES),
    "edges, more columns": (
        [["weight", "road", "source", "target"], *([c, "A1", a, b] for a, b, c in EDGES)],
        NAMES,
    ),
    "stacked": ([["", "", 0], *STACKED], NAMES),
    "stacked, with row numbers": (
        [["", "level_0", "level_1", 0], *_labelled(STACKED, range(16))],
        NAMES,
    ),
    "with row numbers": ([["", "index", *NAMES], *_labelled(_labelled(COSTS), NUMBERS)], NAMES),
    "points, closed": ([["name", "x", "y"], *PLACES, PLACES[0]], NAMES),
    "points": ([["name", "x", "y"], *PLACES], NAMES),
    "points, bare": (PLACES, NAMES),
    "points, no names": ([["x", "y"], *POINTS], NUMBERS),
    "points, nothing else": (POINTS, NUMBERS),
    "points, numbered": (_labelled(POINTS, (1, 2, 3, 4)), (1, 2, 3, 4)),
    "points, more columns": (
        [["id", "Y", "X", "City"], *([k, y, x, n] for k, (n, x, y) in enumerate(PLACES))],
        NAMES,
    ),
}


def as_text(rows, delimiter=",", decimal=".", quote_all=False):
    def cell(value):
        text = value if isinstance(value, str) else str(value).replace(".", decimal)
        return f'"{text}"' if quote_all or delimiter in text else text

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)
