"""Loading a matrix from each format. The baseline is the same format at a quarter of the cells."""

import gzip
import importlib.util
import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.measure import duration, process, table

SIZES = (500, 1000)

# Libraries are imported before the clock starts, and their memory is not the file's.
_LOAD = """
import time, networkx, psutil, pl_tsp
{prepare}
load, held = pl_tsp.load, psutil.Process().memory_info().rss
start = time.process_time()
costs = load(source).costs
print(time.process_time() - start, held / 1e9, costs[0].sum())
"""


def _text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()


def _table(names, costs):
    return [["", *names], *([name, *row] for name, row in zip(names, costs))]


def _edges(names, costs):
    return [(a, b, cost) for a, row in zip(names, costs) for b, cost in zip(names, row) if a != b]


def _csv(path, names, costs):
    path.write_bytes(_text(_table(names, costs)))


def _gzip(path, names, costs):
    path.write_bytes(gzip.compress(_text(_table(names, costs)), 1))


def _tsplib(path, names, costs):
    head = f"TYPE: ATSP\nDIMENSION: {len(names)}\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    path.write_bytes(f"{head}EDGE_WEIGHT_SECTION\n".encode() + _text(costs, " "))


def _json(path, names, costs):
    path.write_text(json.dumps({"cities": names, "costs": costs}))


def _reply(path, names, costs):
    rows = [{"elements": [{"distance": {"value": c}, "status": "OK"} for c in r]} for r in costs]
    places = {"origin_addresses": names, "destination_addresses": names}
    path.write_text(json.dumps(places | {"rows": rows}))


def _npy(path, _, costs):
    with path.open("wb") as stream:
        np.save(stream, costs)


def _xlsx(path, names, costs):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in _table(names, costs):
        sheet.append(row)
    book.save(path)


def _stacked(path, names, costs):
    path.write_bytes(_text([("", "", 0), *_edges(names, costs)]))


def _graph(names, costs):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(_edges(names, costs))
    return graph


def _edgelist(path, names, costs):
    nx.write_edgelist(_graph(names, costs), path)


def _graphml(path, names, costs):
    nx.write_graphml(_graph(names, costs), path, prettyprint=False)


# For each format: its writer, and the optional packages that it needs.
FORMATS = {
    "CSV": (_csv, ()),
    "gzipped CSV": (_gzip, ()),
    "TSPLIB": (_tsplib, ()),
    "JSON": (_json, ()),
    "map service's reply": (_reply, ()),
    ".npy": (_npy, ()),
    ".xlsx": (_xlsx, ("openpyxl", "python_calamine")),
    "data frame": (_csv, ("pandas",)),
    "stacked CSV": (_stacked, ()),
    "networkx edge list": (_edgelist, ()),
    "GraphML": (_graphml, ()),
}


def _measure(name, size, path):
    """The CPU seconds and the GB that loading takes, in a new process."""
    costs = np.random.default_rng(size).integers(1, 10_000, (size, size))
    np.fill_diagonal(costs, 0)
    FORMATS[name][0](path, [f"c{k}" for k in range(size)], costs.tolist())
    prepare = f"source = {str(path)!r}"
    if name == "data frame":
        prepare += "; import pandas; source = pandas.read_csv(source, index_col=0)"
    output, _, peak = process(_LOAD.format(prepare=prepare))
    seconds, held, first_row = map(float, output.split())
    if first_row != costs[0].sum():
        raise RuntimeError(f"{name} was misread")
    return seconds, peak - held


def formats(_):
    rows, met = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "costs")
        for name, (_, packages) in FORMATS.items():
            if not all(map(importlib.util.find_spec, packages)):
                print(f"{name} is left out: it needs {' and '.join(packages)}")
                continue
            small, large = (np.array(_measure(name, size, path)) for size in SIZES)
            growth = large / small
            file = f"{path.stat().st_size / 1e6:.0f} MB"
            taken = [duration(large[0]), f"{1e3 * large[1]:.0f} MB"]
            rows.append([name, file, *taken, *(f"{ratio:.1f}" for ratio in growth)])
            # Four times the cells may cost 4 times as much, and cubic growth would give 8.
            met.append(not (growth > 6).any())
    table(
        ["1,000 cities", "File", "CPU", "Memory", "CPU / 500 cities", "Memory / 500 cities"], rows
    )
    return met
