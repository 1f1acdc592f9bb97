"""Each way of running a QNode is right, by a plain NumPy model, or is refused with its cause.

The table in docs/training.md sums up ``refusal``. The quick cells cover each pair of choices.
"""

import itertools
from functools import cache
from typing import NamedTuple

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests.conftest import needs

PROBLEM = pl_tsp.Problem([[0, 1, 5, 2], [3, 0, 1, 6], [7, 4, 0, 1], [1, 6, 2, 0]])
ENC = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")
POINT, BINS, SHARE, SHOTS = np.array([2.5, 1.2]), [0, 9, 16, 30], 0.6, 20_000
# A judge of the same circuit, for which the two tours that go from city 0 to city 1 are invalid.
STRICT = pl_tsp.Encoding(pl_tsp.Problem(np.where(np.arange(16).reshape(4, 4) == 1, np.inf, 1)))
OTHER = np.arange(16).reshape(4, 4) ** 2 % 7
WIDE = 1.5  # a step of finite differences that shots do not drown, and that the model takes too


def phi():
    pl_tsp.ValidityOracle(ENC)
    return qml.expval(pl_tsp.cost_hamiltonian(ENC))


MEASUREMENTS = {
    "mean": lambda: pl_tsp.mean_cost(ENC),
    "cvar": lambda: pl_tsp.mean_cost(ENC, SHARE),
    "valid": lambda: pl_tsp.mean_cost(STRICT, valid_only=True, costs=OTHER),
    "bins": lambda: pl_tsp.cost_probs(ENC, BINS),
    "edges": lambda: pl_tsp.edge_probs(ENC),
    "hamiltonian": phi,
}


class Cell(NamedTuple):
    device: str
    runner: str  # a framework, or a compiler of JAX's arrays
    bits: int
    shots: int | None
    method: str
    measurement: str
    constants: str  # which of its parameters a jitted function closes over


FEW = ("jit", "best"), ("qjit", "best"), ("qjit", "finite-diff")
CELLS = [
    cell
    for cell in itertools.starmap(
        Cell,
        itertools.product(
            ["default.qubit", "lightning.qubit", "tsp.subspace"],
            ["autograd", "torch", "jax", "jit", "qjit"],
            [32, 64],
            [None, SHOTS],
            ["best", "backprop", "adjoint", "parameter-shift", "finite-diff"],
            MEASUREMENTS,
            ["none", "all", "a batch"],
        ),
    )
    if cell.bits == 64 or cell.runner not in ("autograd", "qjit")  # these have no 32-bit mode
    if cell.constants == "none" or (cell.runner, cell.bits, cell.method) == ("jit", 32, "best")
    # For the options of mean_cost, test_mean_options.py has PyTorch in far less time.
    if cell.measurement != "valid" or cell.runner == "autograd" or (cell.runner, cell.method) in FEW
]


def refusal(cell):
    """What the cell's error must say, or None if the cell must work."""
    device, runner, _, shots, method, measurement, _ = cell
    if runner == "qjit" and device != "lightning.qubit":
        return "incompatible device|use jax.jit with|does not support (adjoint|backprop)"
    if method == "backprop" and (shots or device == "lightning.qubit"):
        return "does not support backprop"
    if runner == "qjit":
        expectation = measurement == "hamiltonian" or (measurement == "mean" and not shots)
        return None if expectation or method == "finite-diff" else 'give method="fd"'
    if method == "adjoint" and (shots or device == "tsp.subspace"):
        return "does not support adjoint"
    if measurement == "cvar" and (method == "parameter-shift" or (method == "best" and shots)):
        return "not linear"
    return None


def covering(cells):
    """A few of the cells, among which is each pair of choices that any of them has."""
    pairs = {cell: set(itertools.combinations(enumerate(cell), 2)) for cell in cells}
    missing, chosen = set().union(*pairs.values()), set()
    while missing:
        best = max(cells, key=lambda cell: len(pairs[cell] & missing))
        chosen.add(best)
        missing -= pairs[best]
    return chosen


QUICK = covering([cell for cell in CELLS if not refusal(cell)]) | covering(
    [cell for cell in CELLS if refusal(cell)]
)


def tour_chances(costs, angles):
    state = np.exp(1j * angles[0] * costs / np.ptp(ENC.bounds)) / np.sqrt(6)
    return abs(state + (np.exp(-1j * angles[1]) - 1) * state.mean()) ** 2


def model(measurement, angles, rng=None):
    """The circuit on the six tours: exact, or from shots that ``rng`` draws."""
    tours = [(3, *order, 3) for order in itertools.permutations(range(3))]
    costs = np.array([PROBLEM.cost(tour) for tour in tours])
    chances, (low, high) = tour_chances(costs, angles), ENC.bounds
    if rng:
        chances = rng.multinomial(SHOTS, chances / chances.sum()) / SHOTS
    order = costs.argsort()
    taken = np.diff(np.minimum(chances[order].cumsum(), SHARE), prepend=0)
    edges = np.zeros((4, 4))
    for tour, chance in zip(tours, chances):
        edges[tour[:-1], tour[1:]] += chance
    valid = np.array([(0, 1) not in itertools.pairwise(tour) for tour in tours])
    judged = np.array([OTHER[tour[:-1], tour[1:]].sum() for tour in tours])
    at_point = tour_chances(costs, POINT)
    ratio = at_point @ (valid * judged) / (at_point @ valid)
    return {
        "valid": chances @ (valid * judged) / (chances @ valid),
        # A linear function of the probabilities, whose gradient at POINT is that of the ratio.
        "tangent": chances @ (valid * (judged - ratio)) / (at_point @ valid),
        "mean": chances @ costs,
        "cvar": taken @ costs[order] / SHARE,
        "bins": np.histogram(costs, BINS, weights=chances)[0],
        "edges": edges,
        "hamiltonian": (chances @ costs - low) / (high - low),
    }[measurement]


def weighted(result):
    """One number, to which each entry of a result matters."""
    weights = np.arange(1.0, 1 + qml.math.size(result)) ** 2
    flat = qml.math.reshape(result, (-1,))
    return qml.math.sum(flat * qml.math.cast_like(qml.math.convert_like(weights, flat), flat))


def qnode(cell, trains_scale):
    # Shots and 32 bits both drown the default step of finite differences.
    step = {"h": WIDE if cell.shots else 0.01, "strategy": "center", "approx_order": 2}
    options = {"diff_method": cell.method}
    if cell.method == "finite-diff":  # Catalyst takes it as an argument of qml.grad
        options = {} if cell.runner == "qjit" else options | {"gradient_kwargs": step}
    device = qml.device(cell.device, len(ENC.wires) if cell.runner == "qjit" else None, seed=1)

    @qml.qnode(device, shots=cell.shots, **options)
    def circuit(angles, costs=None):
        pl_tsp.RouteRegister(ENC)
        pl_tsp.CostLayer(ENC, angles[0] if trains_scale else POINT[0], costs)
        pl_tsp.GroverMixer(ENC, angles[1])
        return MEASUREMENTS[cell.measurement]()

    return circuit


def run(cell, trains_scale):
    """The value and the gradient."""
    circuit, point = qnode(cell, trains_scale), POINT.astype(f"float{cell.bits}")

    def loss(*parameters):
        return weighted(circuit(*parameters))

    if cell.runner == "autograd":
        slope = qml.grad(loss)
        gradient = slope(qml.numpy.array(point))
        return slope.forward, gradient
    if cell.runner == "torch":
        point = needs("torch").tensor(point, requires_grad=True)
        (value := loss(point)).backward()
        return value.item(), point.grad.numpy()
    jax.config.update("jax_enable_x64", cell.bits == 64)
    if cell.runner == "qjit":
        needs("catalyst")
        differences = {"method": "fd", "h": -WIDE if cell.shots else 1e-6}
        options = differences if cell.method == "finite-diff" else {}
        # Catalyst's compiler crashes on the gradient of a function of a long circuit's Hamiltonian.
        own = circuit if cell.measurement == "hamiltonian" else loss
        return qml.qjit(lambda at: (own(at), qml.grad(own, **options)(at)), seed=1)(point)
    both, costs = jax.value_and_grad(loss), np.nan_to_num(PROBLEM.costs, posinf=0)
    if cell.constants == "all":
        return jax.jit(lambda: both(jax.numpy.array(point), jax.numpy.array(costs)))()
    if cell.constants == "a batch":
        batch = np.array([point + 1, point]), np.array([costs.T, costs])
        return [result[1] for result in jax.jit(lambda: jax.vmap(both)(*batch))()]
    return (jax.jit(both) if cell.runner == "jit" else both)(jax.numpy.array(point))


@cache
def from_shots(measurement, shift):
    """The exact value with ``shift`` added to the mixer's angle, and its variance over shots."""
    angles, rng = POINT + np.array([0, shift]), np.random.default_rng(0)
    draws = [weighted(model(measurement, angles, rng)) for _ in range(100)]
    return weighted(model(measurement, angles)), np.var(draws)


def within_shot_noise(measurement, rule):
    """A sum of values, given as ``{shift: factor}``, up to four of its standard errors."""
    values, variances = np.transpose([from_shots(measurement, shift) for shift in rule])
    factors = np.array([*rule.values()])
    return pytest.approx(factors @ values, abs=4 * np.sqrt(factors**2 @ variances))


def check_with_shots(cell):
    if cell.method != "finite-diff":
        rule = {np.pi / 2: 0.5, -np.pi / 2: -0.5}
    elif cell.runner == "qjit":  # Catalyst looks to one side, and the slope is steeper below
        rule = {0: 1 / WIDE, -WIDE: -1 / WIDE}
    else:
        rule = {WIDE: 0.5 / WIDE, -WIDE: -0.5 / WIDE}
    value, gradient = run(cell, trains_scale=False)
    assert float(value) == within_shot_noise(cell.measurement, {0: 1})
    shifts_a_ratio = cell.measurement == "valid" and cell.method != "finite-diff"
    assert float(gradient[1]) == within_shot_noise(
        "tangent" if shifts_a_ratio else cell.measurement, rule
    )


def check(cell, trains_scale):
    def expected(shift=0):
        return weighted(model(cell.measurement, POINT + shift))

    slopes = np.array([(expected(step) - expected(-step)) / 2e-6 for step in 1e-6 * np.eye(2)])
    value, gradient = run(cell, trains_scale)
    # PennyLane hands PyTorch the expectation of any Hamiltonian from a plugin in 32 bits.
    narrow = cell.bits == 32 or (cell.runner, cell.measurement) == ("torch", "hamiltonian")
    exact = 1e-5 if narrow else 1e-9
    assert float(value) == pytest.approx(expected(), rel=exact)
    trained = slice(0 if trains_scale else 1, 2)
    allowed = (2e-3 if cell.method == "finite-diff" else max(10 * exact, 1e-7)) * abs(slopes).max()
    assert np.asarray(gradient)[trained] == pytest.approx(slopes[trained], abs=allowed)


def case(cell):
    marks = [] if cell in QUICK else [pytest.mark.slow]
    return pytest.param(cell, id="-".join(map(str, cell)), marks=marks)


@pytest.mark.parametrize("cell", [case(cell) for cell in CELLS])
def test_each_cell_is_right_or_refused(cell):
    if cause := refusal(cell):
        if cell.runner in ("torch", "qjit"):
            needs({"qjit": "catalyst"}.get(cell.runner, "torch"))
        with pytest.raises(Exception, match=cause):
            run(cell, trains_scale=False)
    elif cell.shots:
        check_with_shots(cell)
    else:  # shifting the scale takes two circuits for each of its many gates
        check(cell, trains_scale=cell.method != "parameter-shift")


@pytest.mark.slow
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "tsp.subspace"])
def test_parameter_shift_reaches_the_scale(device):
    check(Cell(device, "autograd", 64, None, "parameter-shift", "mean", "none"), trains_scale=True)
