"""Gate counts. Their baseline is the paper's "minterm" synthesis."""

import numpy as np

import pl_tsp
from benchmarks.measure import duration, instance, seconds, table
from benchmarks.speed import lightning_seconds, templates

SYNTHESES = ("minterm", "walsh", "successor")


def counts(_):
    paper = {
        (n, synthesis): pl_tsp.resources(templates)(instance(n, whole=False), synthesis)
        for n in (5, 9, 17, 33, 65)
        for synthesis in SYNTHESES
    }
    for measure, heading in (("cx", "CX"), ("t", "T"), ("qubits", "Qubits")):
        table(
            [f"{heading} at this many cities", 5, 9, 17, 33, 65],
            [
                [name, *(f"{getattr(c, measure):,}" for (_, s), c in paper.items() if s == name)]
                for name in SYNTHESES
            ],
        )
    five_bits = pl_tsp.Problem(np.random.default_rng(0).integers(0, 32, (5, 5)))
    rounds = pl_tsp.resources(five_bits).circuits["Grover round"]
    table(
        ["One Grover round", "Qubits", "CX", "T", "Depth"],
        [[name, c.qubits, f"{c.cx:,}", f"{c.t:,}", f"{c.depth:,}"] for name, c in rounds.items()],
    )
    (taken,) = seconds(lambda: pl_tsp.resources(instance(100)), repeats=1, warm=False)
    print(
        f"All 27 circuits of a report at 100 cities are counted in {duration(taken)}, "
        f"{taken / lightning_seconds():.1f} times lightning's {duration(lightning_seconds())}."
    )
    small, large = paper[33, "successor"], paper[65, "successor"]
    return [
        *(paper[n, "walsh"].cx <= most for n, most in ((5, 300), (9, 2_000), (17, 12_500))),
        paper[17, "successor"].t <= 55_000,
        max(large.cx / small.cx, large.t / small.t) <= 5.5,
        rounds["walsh"].cx <= 2_500 and rounds["walsh"].qubits <= 22,
    ]
