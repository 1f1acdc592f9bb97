"""A problem in a few lines, for notebooks."""

from collections.abc import Hashable, Sequence

import numpy as np

from pl_tsp._problem.arrays import edge_values
from pl_tsp._support import text

_MOST_NAMED = 20  # cities


def as_html(
    costs: np.ndarray, cities: Sequence[Hashable], start: Hashable, end: object, rules: int
) -> str:
    n = len(cities)
    names = ", ".join(map(str, cities[:_MOST_NAMED])) + ", ..." * (n > _MOST_NAMED)
    known = edge_values(costs)
    edges = f"{known.size:,} of {n * (n - 1):,}"
    if known.size:
        edges += f", with costs from {text.number(known.min())} to {text.number(known.max())}"
    facts = {"cities": f"{n:,}: {names}", "start": start, "end": end, "edges": edges}
    if rules:
        facts["rules of order"] = rules
    return text.html_facts(facts | {"symmetric": "yes" if (costs == costs.T).all() else "no"})
