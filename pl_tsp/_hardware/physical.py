"""From logical counts to the size and time of an error-corrected machine, by Microsoft's qdk."""

import io
import os
from contextlib import redirect_stdout
from dataclasses import dataclass, replace

from pl_tsp._hardware.counting import Resources
from pl_tsp._support import checks, extras, text

_GATE_NS, _MEASUREMENT_NS = 50, 100
_DISTANCES = list(range(3, 62, 2))
_HIGHEST_ERROR_RATE = 1e-3  # of the factories that Litinski tabulates (arXiv:1905.06903)
_MOST_QUBITS = 250_000  # the estimator's time grows with them, and is a few seconds here
_LONGEST_NS = 2**64  # qdk's clock wraps round here, and gives no sign of it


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
    counts: Resources, error_rate: float = 1e-3, budget: float = 0.01
) -> PhysicalResources:
    """Estimate the smallest surface-code machine that runs a circuit, and the time that it takes.

    This needs the ``qdk`` extra, and switches that package's telemetry off for the whole process.

    Args:
        counts: What :func:`resources` gives for a template, a QNode or a search that ran.
        error_rate: The probability that a physical gate or measurement fails, at most 1e-3.
        budget: The probability allowed that error correction or a T state's distillation fails.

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
    _check_time(counts, _MEASUREMENT_NS)
    _switch_telemetry_off()
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre import application, instruction_ids, models, property_keys

    logical = LogicalCounts(
        {"numQubits": counts.qubits, "tCount": counts.t, "measurementCount": counts.measurements}
    )
    qubits = models.GateBased(error_rate=rate, gate_time=_GATE_NS, measurement_time=_MEASUREMENT_NS)
    codes = models.SurfaceCode.q(distance=_DISTANCES) * models.Litinski19Factory.q()
    # By default qdk tries 32 ways to build rotations and Toffolis, and these counts have none.
    layout = qre.PSSPC.q(num_ts_per_rotation=20, ccx_magic_states=False) * qre.LatticeSurgery.q()
    with redirect_stdout(io.StringIO()):  # qdk prints a report when it finds no machine
        machines = qre.estimate(
            application.QSharpApplication(logical), qubits, codes, layout, max_error=budget
        )
    if not machines:
        raise ValueError(
            f"no code distance up to {_DISTANCES[-1]} and no factory keeps the error of "
            f"{text.magnitude(counts.t)} T gates within budget={budget:g}: raise it, or lower "
            "error_rate"
        )
    best = min(machines, key=lambda machine: machine.qubits)
    cycle = best.source[instruction_ids.LATTICE_SURGERY].instruction
    _check_time(counts, cycle.expect_time(1))
    machine = (
        f"a surface code with Litinski's T factories, gates of {_GATE_NS} ns, measurements of "
        f"{_MEASUREMENT_NS} ns and an error rate of {rate:g}"
    )
    distance, error = cycle.get_property(property_keys.DISTANCE), best.error + counts.error
    return PhysicalResources(best.qubits, best.runtime / 1e9, distance, error, machine)


def _checked(counts: Resources) -> Resources:
    """The counts with Python's integers, which cannot overflow. Users may build them by hand."""
    if checks.real("counts.error", counts.error, finite=False) < 0:
        raise ValueError(f"counts.error must not be negative, but is {counts.error!r}")
    return replace(
        counts,
        qubits=checks.whole("counts.qubits", counts.qubits, 1, _MOST_QUBITS),
        t=checks.whole("counts.t", counts.t),
        measurements=checks.whole("counts.measurements", counts.measurements),
    )


def _check_time(counts: Resources, cycle_ns: int) -> None:
    """Refuse a time that the estimator cannot hold. A T or a measurement takes one cycle."""
    if (counts.t + counts.measurements) * cycle_ns >= _LONGEST_NS:
        raise ValueError(
            f"{text.magnitude(counts.t)} T gates and {text.magnitude(counts.measurements)} "
            "measurements take over 584 years, the longest time that the estimator can hold"
        )


def _switch_telemetry_off() -> None:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # even importing qdk sends a report
    try:
        from qdk import telemetry
    except ImportError as error:
        raise extras.missing_extra("a physical estimate", "qdk") from error
    telemetry.TELEMETRY_ENABLED = False  # for a user who imported qdk before the variable was set
