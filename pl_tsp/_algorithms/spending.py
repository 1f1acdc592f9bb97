"""Shots that suit a device and a budget, and what a run with no cap may cost."""

import math
from fractions import Fraction

from pl_tsp._algorithms.method import Method
from pl_tsp._algorithms.search import Budget
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._hardware.backend import Job
from pl_tsp._hardware.counting import Counter, Resources
from pl_tsp._hardware.jobs import as_run
from pl_tsp._hardware.lowering import native_gates
from pl_tsp._support.text import counted, magnitude
from pl_tsp._templates.register import RouteRegister

_MOST_ROUTED = 3_000  # CX gates; a longer job is taken to grow as much as its register does


def limits_for(method: Method, enc: Encoding) -> Budget:
    """Choose the shots of a job. Raises if the device would refuse that many."""
    budget, backend = method.budget, method.backend
    least, most, _, gate_shots = backend.published
    gates = 0
    if gate_shots < math.inf:
        gates = _gates(method.longest_job(enc), backend.name, gate_shots / least)
    fitting = gate_shots // gates if gates else math.inf
    max_jobs, max_shots = method.max_jobs, budget.max_shots
    if not (shots := budget.shots):
        shots = backend.shots or int(min(max(method.default_shots, least), most))
        # Spent on a few large jobs, a budget would be gone before the first Grover round.
        jobs = min(method.jobs(enc), max_jobs)
        if shots * jobs > max_shots:
            shots = int(min(max(max_shots // jobs, least, method.fewest_shots), most))
        shots = int(min(shots, max(fitting, least)))
    shots = int(min(shots, max_shots))
    if not least <= shots <= most:
        allowed = f"at least {least:,}" if shots < least else f"at most {most:,}"
        name = "max_shots" if max_shots < least else "shots"
        raise ValueError(f"{backend.name} takes {allowed} shots a job, but {name} is {shots:,}")
    if shots > fitting:
        fix = f"give at most {fitting:,.0f} shots" if fitting >= least else "take a shorter circuit"
        raise ValueError(
            f"{backend.name} takes at most {gate_shots:,} gates times shots in a job, but one may "
            f"have {magnitude(gates)} gates or more and {shots:,} shots; {fix}"
        )
    return Budget(shots, max_jobs, max_shots)


def _gates(job: Job, device: str, most: float) -> int:
    """Count a job's gates after lowering, or only its CX gates if those are over ``most``."""
    cx = _counted(job, device).cx
    return cx if cx > most else len(native_gates(as_run(job, device).operations))


def _counted(job: Job, device: str) -> Resources:
    tape = as_run(job, device)
    return Counter().count(tape.operations, tape.wires)


def spending_warning(method: Method, enc: Encoding, limits: Budget) -> str | None:
    """What a run of several jobs may take on a remote device, unless the caller has capped it."""
    backend = method.backend
    if not backend.remote or method.budget.capped or (jobs := method.jobs(enc)) == 1:
        return None
    shots = method.shots_in_all(enc, limits.shots)
    gates = _counted(longest := method.longest_job(enc), backend.name)
    size = f"{magnitude(gates.cx)} CX gates"
    if backend.routes:
        part = longest if gates.cx <= _MOST_ROUTED else [RouteRegister(enc)]
        growth = Fraction(backend.routed_gates(part), _counted(part, backend.name).cx or 1)
        size += f", or about {magnitude(round(growth * gates.cx))} two-qubit gates after routing"
    return (
        f"{backend.name} may charge for each job and shot, and this run has no cap. It may take "
        f"{counted(jobs, 'job')} and {counted(shots, 'shot')}, with circuits of up "
        f"to {gates.qubits} qubits and {size}. Give max_shots or max_jobs"
    )
