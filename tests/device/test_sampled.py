"""The sampled basis, against the exact ones."""

import math
import warnings

import jax
import numpy as np
import optax
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from benchmarks import sampling
from benchmarks.classical import integer_programme, random_instance
from pl_tsp._support import host
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.gradients import FRAMEWORKS, value_and_gradient

THIRTY = random_instance("plane", 30).rounded(1)
SAMPLED = "sampled tours, estimated"


def sampling_device(seed=0, **options):
    return qml.device("tsp.subspace", estimate=True, seed=seed, **{"samples": 2048, **options})


@pytest.mark.slow
@pytest.mark.parametrize("name", sampling.QUESTIONS)
def test_estimates_agree_with_the_exact_bases(name):
    """The benchmark asks the same with more seeds, and at 14 cities too."""
    seeds = 40 if name == "a sharp filter" else 12  # a skewed estimate needs more for its error
    assert sampling.standard_errors(name, cities=10, seeds=seeds) < 4.5


@pytest.mark.slow
@pytest.mark.parametrize("framework", FRAMEWORKS)
@pytest.mark.parametrize("sparse", [False, True])
def test_each_framework_differentiates_everything_at_once(framework, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(9, sparse=sparse, top=30), "guided")
    best, costs = pl_tsp.held_karp(enc.problem)[1], ref.random_greed(9, 1) * 30

    def measured(point, device):
        @qml.qnode(device)
        def circuit(greed, other, costs, angles):
            pl_tsp.RouteRegister(enc, greed)
            pl_tsp.CostLayer(enc, angles[0], costs)
            pl_tsp.ValidityOracle(enc)
            qml.PhaseShift(angles[1], enc.flag_wire)
            qml.adjoint(pl_tsp.ValidityOracle(enc))
            pl_tsp.GroverMixer(enc, angles[2], other)
            pl_tsp.GroverSearch(enc, 1, best + 30, greed)
            pl_tsp.CostFilter(enc, angles)
            return pl_tsp.mean_cost(enc, 0.8), pl_tsp.edge_probs(enc), qml.probs(enc.signal_wire)

        costs = point[2:83].reshape(9, 9)
        mean, edges, passed = circuit(point[0], point[1], costs, point[83:])
        return mean / best + edges[0, 1] + passed[1]

    point = np.concatenate([[0.6, 0.5], costs.ravel(), [2.0, 0.4, 0.9]])
    devices = qml.device("tsp.subspace"), sampling_device(samples=16_000, max_memory=2e7)
    exact, estimate = (
        value_and_gradient(framework, lambda p, d=d: measured(p, d), point) for d in devices
    )
    assert devices[1].basis == SAMPLED
    assert estimate[0] == pytest.approx(exact[0], rel=0.02)
    assert np.linalg.norm(estimate[1] - exact[1]) < 0.15 * np.linalg.norm(exact[1])


def mean_of_start(device, shots=None):
    enc = pl_tsp.Encoding(THIRTY, "guided")

    @qml.qnode(device, shots=shots)
    def mean(greed):
        pl_tsp.RouteRegister(enc, greed=greed)
        return pl_tsp.mean_cost(enc)

    return mean


def test_the_sample_follows_the_greed_inside_jit():
    mean, optimizer = mean_of_start(sampling_device(samples=512)), optax.adam(0.1)

    @jax.jit
    def step(logits, state):
        slope = jax.grad(lambda logits: mean(jax.nn.sigmoid(logits)))(logits)
        changes, state = optimizer.update(slope, state)
        return logits + changes, state

    logits = jax.numpy.ones((30, 30))
    state = optimizer.init(logits)
    for _ in range(150):
        logits, state = step(logits, state)
    fresh = mean_of_start(qml.device("tsp.subspace", seed=1), 2000)(jax.nn.sigmoid(logits))
    assert fresh < 1.05 * integer_programme(THIRTY.costs)


@pytest.mark.slow
def test_one_greed_has_one_sample_in_any_framework_and_under_vmap():
    torch, mean, greeds = needs("torch"), mean_of_start(sampling_device()), np.array([0.5, 0.75])
    with enable_x64():
        in_jax = jax.jit(jax.vmap(mean))(greeds).tolist()
        others = [jax.value_and_grad(mean)(0.75)[0], jax.checkpoint(mean)(0.75), mean(0.75)]
    assert torch.vmap(mean)(torch.tensor(greeds)).tolist() == pytest.approx(in_jax, rel=1e-12)
    assert in_jax == pytest.approx(mean(greeds), rel=1e-12)
    assert [*map(float, others)] == pytest.approx([in_jax[1]] * 3, rel=1e-12)
    assert mean(0.5) == mean(0.5) != mean_of_start(sampling_device(1))(0.5)


@pytest.mark.slow
def test_earlier_calls_do_not_change_the_sample_of_a_circuit_with_strata():
    enc, best = pl_tsp.Encoding(THIRTY, "guided"), integer_programme(THIRTY.costs)

    def rare(device, margin):
        return chances(enc, [0, margin * best], device, pl_tsp.CostLayer(enc, 1.0))[0]

    used = sampling_device()
    rare(used, 1.2)
    assert rare(used, 1.05) == rare(sampling_device(), 1.05)


@pytest.mark.slow
@pytest.mark.parametrize("greed", [0.0, 1e-4, 1 - 1e-4, 1.0])
def test_the_slope_at_the_ends_of_the_greed_is_that_of_the_exact_basis(greed):
    enc = pl_tsp.Encoding(ref.random_problem(10, real=True), "guided")

    def mean(greed):
        pl_tsp.RouteRegister(enc, greed)
        return pl_tsp.mean_cost(enc)

    devices = qml.device("tsp.subspace"), sampling_device(samples=16_000, max_memory=2e7)
    with enable_x64():
        exact, estimate = (float(jax.grad(qml.QNode(mean, d))(greed)) for d in devices)
    assert (estimate, devices[1].basis) == (pytest.approx(exact, rel=0.15), SAMPLED)


@pytest.mark.parametrize("greed", [-0.1, 1.5])
def test_a_traced_greed_out_of_range_gives_nan(greed):
    assert np.isnan(jax.jit(mean_of_start(sampling_device(samples=512)))(greed))


def test_it_is_used_only_where_no_exact_basis_fits_and_a_refusal_names_it():
    device, small = sampling_device(), pl_tsp.Encoding(ref.random_problem(8, real=True), "guided")
    qml.QNode(lambda: (pl_tsp.RouteRegister(small), pl_tsp.mean_cost(small))[1], device)()
    assert device.basis == "single tours"
    with pytest.raises(pl_tsp.TooLargeError, match=r"30 cities need .* estimate=True\) estimates"):
        mean_of_start(qml.device("tsp.subspace"))(0.7)
    with pytest.raises(pl_tsp.TooLargeError, match="samples=1,000,000,000,000 could be lower"):
        mean_of_start(sampling_device(samples=10**12))(0.7)


def chances(enc, bins, device, *tail):
    tape = qml.tape.QuantumScript(
        [pl_tsp.RouteRegister(enc), *tail], [pl_tsp.cost_probs(enc, bins)]
    )
    return qml.execute([tape], device, diff_method="backprop")[0]


@pytest.mark.slow
@pytest.mark.parametrize("phases", [False, True])
def test_rare_bins_at_either_end_are_not_zero(phases):
    enc, best = pl_tsp.Encoding(THIRTY, "permutations"), integer_programme(THIRTY.costs)
    tours = np.random.default_rng(0).permuted(np.tile(np.arange(30), (200_000, 1)), axis=1)
    dear = np.quantile(THIRTY.costs[tours, np.roll(tours, 1, axis=1)].sum(axis=1), 0.999)
    tail = [pl_tsp.CostLayer(enc, 1.0)] * phases
    top = [chances(enc, [0, dear, np.inf], sampling_device(s), *tail)[1] for s in range(4)]
    assert top == pytest.approx([1e-3] * 4, rel=0.4)
    lowest = chances(enc, [0, best + 0.5], sampling_device(), *tail)[0]
    assert lowest == pytest.approx(2 / math.factorial(29), rel=1e-3, abs=0)


def test_a_zero_that_is_only_an_estimate_is_warned_of_and_a_certain_one_is_not():
    enc = pl_tsp.Encoding(random_instance("plane", 30), "guided")
    best, phase = integer_programme(enc.problem.costs), pl_tsp.CostLayer(enc, 1.0)
    device = sampling_device()
    for _ in ("drawn", "kept"):
        with pytest.warns(UserWarning, match="cost_probs has a standard error of over"):
            chances(enc, [1.4 * best, 1.4 * best + 1e-4], device, phase)
    with warnings.catch_warnings(action="error"):
        assert chances(enc, [0, best - 1, np.inf], sampling_device(), phase)[0] == 0


@pytest.mark.parametrize(
    ("problem", "measure"),
    [
        (random_instance("sparse", 11), pl_tsp.edge_probs),
        (random_instance("plane", 10), lambda enc: pl_tsp.mean_cost(enc, 1e-5)),
    ],
)
def test_rare_tours_and_a_tiny_share_get_strata(problem, measure):
    enc, device = pl_tsp.Encoding(problem, "permutations"), sampling_device(max_memory=2e6)
    tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [measure(enc)])
    (exact,), (estimate,) = (qml.execute([tape], d) for d in (qml.device("tsp.subspace"), device))
    assert (np.sum(estimate), device.basis) == (pytest.approx(np.sum(exact), rel=0.05), SAMPLED)


def test_a_check_under_jit_gets_numpys_array_as_jaxs_could_deadlock():
    seen = []
    jax.jit(lambda value: host.watch(seen.append, value))(np.ones(2))
    jax.effects_barrier()
    assert [type(array) for array in seen] == [np.ndarray]


def test_more_shots_than_samples_are_warned_of():
    enc = pl_tsp.Encoding(THIRTY, "guided")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 1.0)]
    with pytest.warns(UserWarning, match="3,000 shots would repeat its tours"):
        qml.execute([qml.tape.QuantumScript(ops, [pl_tsp.mean_cost(enc)], 3000)], sampling_device())


def test_a_chance_that_underflows_32_bits_is_warned_of():
    enc = pl_tsp.Encoding(random_instance("plane", 40).rounded(1), "permutations")
    bins = [0, integer_programme(enc.problem.costs) + 0.5]
    with pytest.warns(UserWarning, match="jax_enable_x64"):
        chances(enc, bins, sampling_device(), pl_tsp.GroverMixer(enc, jax.numpy.array(0.1)))


def test_too_few_tours_that_carry_the_state_are_warned_of():
    with pytest.warns(UserWarning, match="too small to trust, as fewer than 64"):
        float(jax.jit(mean_of_start(sampling_device(samples=50)))(0.7))


@pytest.mark.slow
@pytest.mark.parametrize("share", [1, 0.2])
def test_qaoa_runs_on_it_and_says_what_was_exact(share):
    options = {"superposition": "guided", "layers": 3, "steps": 40, "share": share}
    result = pl_tsp.solve(THIRTY, "qaoa", sampling_device(), seed=0, **options)
    assert result.history[-1].mean_cost < 0.95 * result.history[0].mean_cost
    assert (result.estimated, result.exact_jobs, result.error_bound) == (True, 40, 0)
    assert "40 jobs of estimated expectations" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"), [("qaoa", {"layers": 1, "steps": 2}), ("qsvt", {"max_jobs": 3})]
)
def test_the_seed_of_a_search_decides_its_sample(method, options):
    first, again = (
        pl_tsp.solve(THIRTY, method, sampling_device(seed), seed=0, **options) for seed in (None, 1)
    )
    assert (first.estimated, first) == (True, again)


@pytest.mark.slow
def test_qsvt_runs_on_it():
    problem = random_instance("plane", 23).rounded(1)
    result = pl_tsp.solve(problem, "qsvt", sampling_device(), seed=0, superposition="guided")
    assert (result.cost, result.estimated) == (integer_programme(problem.costs), True)


@pytest.mark.slow
def test_qsvt_runs_where_no_float_holds_the_number_of_tours():
    problem = pl_tsp.Problem(np.random.default_rng(0).integers(1, 99, (180, 180)))
    options = {"superposition": "guided", "guide": problem.costs, "max_jobs": 2}
    result = pl_tsp.solve(problem, "qsvt", sampling_device(samples=256), seed=0, **options)
    assert (result.stopped, result.estimated) == ("max_jobs", True)
