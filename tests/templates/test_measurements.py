"""The mean cost and the edges' probabilities, against brute force."""

import itertools

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

DEVICES = ["tsp.subspace", "default.qubit", "lightning.qubit"]


def layer(enc, scale=3.0):
    return [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, scale), pl_tsp.GroverMixer(enc, 1.0)]


def by_brute_force(enc, share, scale=3.0):
    """The mean, the CVaR and the edges' probabilities after ``layer``."""
    start = ref.start_state(enc)
    state = start * np.exp(1j * scale * ref.route_phis(enc)[0])
    chances = abs(state + (np.exp(-1j) - 1) * (start @ state) * start) ** 2
    costs, n = (
        np.nan_to_num(ref.route_costs(enc.problem), posinf=enc.bounds[1]),
        len(enc.problem.cities),
    )
    order = costs.argsort()
    taken = np.diff(chances[order].cumsum().clip(max=share), prepend=0)
    units = np.eye(n * n).reshape(-1, n, n)
    edges = [chances @ np.nan_to_num(ref.route_costs(enc.problem, u), posinf=0) for u in units]
    return chances @ costs, taken @ costs[order] / share, np.reshape(edges, (n, n))


def measurements(enc):
    return [pl_tsp.mean_cost(enc), pl_tsp.mean_cost(enc, 0.3), pl_tsp.edge_probs(enc)]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("shots", [None, 20_000])
@pytest.mark.parametrize(
    ("superposition", "sparse", "real"),
    [("uniform", False, False), ("permutations", True, True), ("guided", True, False)],
)
def test_they_equal_brute_force(device, shots, superposition, sparse, real):
    enc = pl_tsp.Encoding(ref.random_problem(4, 1, sparse, real=real), superposition)
    tape = qml.tape.QuantumScript(layer(enc), measurements(enc), shots=shots)
    (results,) = qml.execute([tape], qml.device(device, seed=0))
    for found, expected, noise in zip(results, by_brute_force(enc, 0.3), (0.2, 0.5, 0.02)):
        assert np.shape(found) == np.shape(expected)
        assert found == pytest.approx(expected, abs=noise if shots else 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["qiskit.aer", "braket.local.qubit"])
def test_they_work_on_plugins(device):
    needs("pennylane_qiskit" if device == "qiskit.aer" else "braket.pennylane_plugin")
    enc = pl_tsp.Encoding(ref.random_problem(4), "guided", "walsh")
    for at, (expected, noise) in enumerate(zip(by_brute_force(enc, 0.3), (0.4, 0.6, 0.05))):

        @qml.qnode(qml.device(device, wires=len(enc.wires)), shots=4000)
        def circuit(at=at):
            layer(enc)
            return pl_tsp.edge_probs(enc) if at == 2 else pl_tsp.mean_cost(enc, (1, 0.3)[at])

        assert pl_tsp.lower(pl_tsp.streamline(circuit))() == pytest.approx(expected, abs=noise)


@pytest.mark.parametrize("device", ["tsp.subspace", "default.qubit"])
def test_their_gradients_and_batches(device):
    enc = pl_tsp.Encoding(ref.random_problem(4, 1), "permutations", "walsh")
    circuit = qml.QNode(lambda scale: (layer(enc, scale), measurements(enc))[1], qml.device(device))
    up, down = (by_brute_force(enc, 0.3, 3.0 + shift) for shift in (1e-4, -1e-4))
    slopes = qml.jacobian(lambda scale: qml.numpy.hstack([*map(qml.numpy.ravel, circuit(scale))]))
    expected = np.concatenate([high - low for high, low in zip(up, down)], axis=None) / 2e-4
    assert slopes(qml.numpy.array(3.0)) == pytest.approx(expected, abs=1e-6)
    for batch, high, low in zip(circuit(3.0 + np.array([1e-4, -1e-4])), up, down):
        assert batch == pytest.approx(np.array([high, low]))


def test_parameter_shift_refuses_a_cvar_and_finite_differences_take_it():
    enc = pl_tsp.Encoding(ref.random_problem(4, 1), "permutations", "walsh")

    def slope(method):
        function = lambda scale: (layer(enc, scale), pl_tsp.mean_cost(enc, 0.3))[1]  # noqa: E731
        circuit = qml.QNode(function, qml.device("lightning.qubit"), diff_method=method)
        return qml.grad(circuit)(qml.numpy.array(3.0))

    with pytest.raises(ValueError, match="not linear in the probabilities"):
        slope("parameter-shift")
    up, down = (by_brute_force(enc, 0.3, 3.0 + shift)[1] for shift in (1e-4, -1e-4))
    assert slope("finite-diff") == pytest.approx((up - down) / 2e-4, abs=1e-4)


@pytest.mark.parametrize("device", ["tsp.subspace", "lightning.qubit"])
@pytest.mark.parametrize("ends", [{"round_trip": False}, {"end": 3}])
def test_a_one_way_route_has_no_edge_home(device, ends):
    problem = pl_tsp.Problem(ref.random_problem(5).costs, 1, **ends)
    enc, expected = pl_tsp.Encoding(problem, "guided"), np.zeros((5, 5))
    for rest in itertools.permutations([0, 2, 3, 4]):
        if rest[-1] == ends.get("end", rest[-1]):
            expected[(1, *rest[:-1]), rest] += enc.probability((1, *rest))
    found = ref.run([pl_tsp.RouteRegister(enc)], pl_tsp.edge_probs(enc), device)
    assert found == pytest.approx(expected)


def test_a_forgotten_validity_oracle_is_warned_of():
    enc = pl_tsp.Encoding(ref.random_problem(4), "permutations")
    register = pl_tsp.RouteRegister(enc)
    with pytest.warns(UserWarning, match="CostPhaseOracle does nothing, as no ValidityOracle"):
        ref.run([register, pl_tsp.CostPhaseOracle(enc)], pl_tsp.mean_cost(enc), "tsp.subspace")
    with pytest.warns(UserWarning, match="cost_hamiltonian takes each route for invalid"):
        ref.run([register], qml.expval(pl_tsp.cost_hamiltonian(enc)), "tsp.subspace")


@pytest.mark.parametrize("share", [0, 1.5, np.nan, "half"])
def test_a_bad_share_names_the_cause(share):
    with pytest.raises(ValueError, match="share must be"):
        pl_tsp.mean_cost(pl_tsp.Encoding(ref.random_problem(3)), share)
