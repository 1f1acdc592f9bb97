"""From logical counts to the size and time of an error-corrected machine, by Microsoft's qdk."""

import io
import math
import os
from contextlib import redirect_stdout
from dataclasses import dataclass, replace

from pl_tsp._hardware.counting import Resources
from pl_tsp._support import checks, extras, text

_DISTANCES = list(range(3, 62, 2))
_HIGHEST_ERROR_RATE = 1e-3  # of the factories that Litinski tabulates (arXiv:1905.06903)
_MOST_QUBITS = 250_000  # the estimator's time grows with them, and is a few seconds here
_T_PER_BIT, _T_OFFSET = 0.53, 4.86  # qdk's price of a rotation, by the bits of its accuracy
_LONGEST_NS = 2**64  # qdk's clock wraps round here, and gives no sign of it
_seconds = checks.number_that_is("from 1e-9 to 1, in seconds", lambda x: 1e-9 <= x <= 1)


@dataclass(frozen=True)
class PhysicalResources:
    qubits: int
    seconds: float
    code_distance: int
    error: float
    machine: str

    def __str__(self) -> str:
        return (
            f"{self.qubits:,} physical qubits for {text.duration(self.seconds)}, at code distance "
            f"{self.code_distance}, on {self.machine}"
        )


def physical_resources(
    counts: Resources,
    error_rate: float = 1e-3,
    budget: float = 0.01,
    gate_time: float = 50e-9,
    measurement_time: float = 100e-9,
) -> PhysicalResources:
    """Estimate the smallest surface-code machine that runs a circuit at full speed, and its time.

    This needs the ``qdk`` extra, and switches that package's telemetry off for the whole process.

    Args:
        counts: What :func:`resources` gives for a template, a QNode or a search that ran.
        error_rate: The probability that a physical gate or measurement fails, at most 1e-3.
            Above 1e-4, the factories of T states are those for 1e-3, which are far larger.
        budget: The probability allowed that error correction or a T state's distillation fails.
        gate_time: The seconds that a physical gate takes, from 1e-9 to 1.
        measurement_time: The seconds that a physical measurement takes, likewise.

    Returns:
        A frozen record: the physical ``qubits``, factories included; the ``seconds``; the
        ``code_distance``; the ``error``, which adds that of ``counts`` to the part of ``budget``
        that is used; and a sentence on the ``machine`` that was assumed.

    Raises:
        ValueError: If no such machine stays within ``budget``, if the circuit takes over 584
            years, or if it has no logical qubit or more than 250,000.
    """
    checks.instance("counts", counts, Resources)
    counts = _checked(counts)
    rate, budget = checks.fraction("error_rate", error_rate), checks.fraction("budget", budget)
    if rate > _HIGHEST_ERROR_RATE:
        raise ValueError(
            f"error_rate must be at most {_HIGHEST_ERROR_RATE}, the highest for which the "
            f"estimator has factories of T states, but is {error_rate!r}"
        )
    gate_ns = round(1e9 * _seconds("gate_time", gate_time))
    measurement_ns = round(1e9 * _seconds("measurement_time", measurement_time))
    t, rotations = counts.t, 0
    if 0 < counts.rotation_t <= t:  # counts that were built by hand may not tell the two apart
        t, rotations = t - counts.rotation_t, counts.rotations
    each = _t_per_rotation(rotations, counts.error)
    measured = counts.measurements
    cycles = t + measured + rotations * (each + 1)
    _check_time(counts, cycles * measurement_ns)
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # even importing qdk sends a report
    extras.imported("qdk", "a physical estimate", "qdk")
    from qdk import qre, telemetry
    from qdk.estimator import LogicalCounts
    from qdk.qre import application, instruction_ids, models, property_keys

    telemetry.TELEMETRY_ENABLED = False  # for a user who imported qdk before the variable was set
    gates = {"tCount": t, "rotationCount": rotations, "rotationDepth": rotations}
    logical = LogicalCounts(gates | {"numQubits": counts.qubits, "measurementCount": measured})
    qubits = models.GateBased(error_rate=rate, gate_time=gate_ns, measurement_time=measurement_ns)
    codes = models.SurfaceCode.q(distance=_DISTANCES) * models.Litinski19Factory.q()
    layout = qre.PSSPC.q(num_ts_per_rotation=each, ccx_magic_states=False) * qre.LatticeSurgery.q()
    # qdk counts the rotations' errors against its limit, and ``counts.error`` already has them.
    turned = rotations * 2 ** ((_T_OFFSET - each) / _T_PER_BIT)
    program = application.QSharpApplication(logical)
    with redirect_stdout(io.StringIO()):  # qdk prints a report when it finds no machine
        machines = qre.estimate(program, qubits, codes, layout, max_error=budget + turned)
    if not machines:
        raise ValueError(
            f"no code distance up to {_DISTANCES[-1]} and no factory keeps the error of "
            f"{text.magnitude(counts.t)} T gates within budget={budget:g}: raise it, or lower "
            "error_rate"
        )
    best = min(machines, key=lambda machine: machine.qubits)
    cycle = best.source[instruction_ids.LATTICE_SURGERY].instruction
    _check_time(counts, cycles * cycle.expect_time(1))
    times = f"gates of {gate_ns:,} ns, measurements of {measurement_ns:,} ns"
    machine = f"a surface code with Litinski's T factories, {times} and an error rate of {rate:g}"
    distance, error = cycle.get_property(property_keys.DISTANCE), best.error - turned + counts.error
    return PhysicalResources(best.qubits, best.runtime / 1e9, distance, error, machine)


def _checked(counts: Resources) -> Resources:
    """The counts with Python's integers, which cannot overflow. Users may build them by hand."""
    if checks.real("counts.error", counts.error, finite=False) < 0:
        raise ValueError(f"counts.error must not be negative, but is {counts.error!r}")
    return replace(
        counts,
        qubits=checks.whole("counts.qubits", counts.qubits, 1, _MOST_QUBITS),
        t=checks.whole("counts.t", counts.t),
        rotations=checks.whole("counts.rotations", counts.rotations),
        measurements=checks.whole("counts.measurements", counts.measurements),
    )


def _t_per_rotation(rotations: int, error: float) -> int:
    """The T gates with which qdk's rotations are together at least as accurate as ``error``."""
    bits = math.log2(rotations) - math.log2(error) if 0 < error < rotations else 0
    return math.ceil(_T_PER_BIT * bits + _T_OFFSET)


def _check_time(counts: Resources, nanoseconds: int) -> None:
    if nanoseconds >= _LONGEST_NS:
        raise ValueError(
            f"{text.magnitude(counts.t)} T gates and {text.magnitude(counts.measurements)} "
            "measurements take over 584 years, the longest time that the estimator can hold"
        )
