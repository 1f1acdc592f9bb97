"""Workbooks, TSPLIB files and graphs for the readers' tests."""

import io

import networkx as nx
import numpy as np

from tests.conftest import needs
from tests.helpers.samples import (
    TOWN_COSTS,
    TOWNS,
)


def workbook(**sheets):
    needs("python_calamine")
    book = needs("openpyxl").Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


PLANE = (
    "NAME: three\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n5 0 0\n2 3 0\n9 3 4\nEOF\n"
)


def explicit(layout, weights, kind="TSP"):
    return (
        f"TYPE: {kind}\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\nEOF\n"
    )


DIGRAPH = nx.relabel_nodes(nx.DiGraph(np.array(TOWN_COSTS)), dict(enumerate(TOWNS)))
