"""The paper's circuit, built from the same Toffolis as ours.

The "minterm" synthesis gives its multi-controlled gates no work wires, which no one would do on a
fault-tolerant machine. Here each of them collects its controls on clean wires, by Toffolis of 4 T
gates, and a controlled phase is one rotation. The gates of the paper stay as they are: one for each
label at each step, and one for each edge at each step.
"""

from functools import cache

import pl_tsp
from benchmarks.measure import instance
from pl_tsp._synthesis.circuit import Block, Instruction, around, block
from pl_tsp._synthesis.logic import TOFFOLI, flips, ladder
from pl_tsp._templates.base import GateTemplate
from pl_tsp._templates.oracles import paper_circuit


def counts(n):
    """The Resources at n cities, on the instance of the other gate counts."""
    return pl_tsp.resources(FairPaperCircuit(pl_tsp.Encoding(instance(n, whole=False))))


class FairPaperCircuit(GateTemplate):
    """Register, validity, cost and validity undone, on clean wires after the encoding's."""

    num_params = 0

    def __init__(self, enc):
        super().__init__(enc, (), None)

    @classmethod
    def width(cls, enc, **settings):
        steps = len(enc.problem.cities) - 1
        labels = 2 * len(enc.route_wires) // steps
        # A phase has two labels and the flag as controls, and the flag has a wire for each step.
        return len(enc.wires) + max(labels, steps - 2)

    def instructions(self, layout):
        own, clean = tuple(range(len(self.enc.wires))), range(len(self.enc.wires), len(self.wires))
        # With a scale of 1, the angles are as they stand.
        paper = [op.circuit() for op in paper_circuit(self.enc)]
        return [_rebuilt(part._replace(wires=own), tuple(clean))[0] for part in paper]


def _rebuilt(step, clean):
    if isinstance(step.what, Block):
        inner = _rebuilt_block(step.what, len(step.wires), len(clean))
        return [step._replace(what=inner, wires=step.wires + clean, scaled=False)]
    *controls, target = step.wires
    if step.what == "MCPhase":
        gather, result = ladder(step.wires, clean)
        gates = around(gather, [Instruction("PhaseShift", (result,), step.angle, step.inverse)])
    elif step.what == "MCX" and len(controls) > 1:
        gather, result = ladder(controls[:-1], clean)
        gates = around(gather, [Instruction(TOFFOLI, (result, controls[-1], target))])
    else:
        return [step]
    return around(flips(controls, step.values), gates)


@cache
def _rebuilt_block(inner, width, clean):
    return block(
        *(_rebuilt(step, tuple(range(width, width + clean))) for step in inner.instructions)
    )
