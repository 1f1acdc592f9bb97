"""The trainable greed of the templates that prepare the start state or reflect about it."""

from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import check_entries
from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._support import checks
from pl_tsp._templates.base import Template
from pl_tsp._templates.parameters import real_parameter, visible


class _AlsoOnTheClass(property):
    """A property that its class answers too, as an instance without a greed would."""

    def __get__(self, op: Any, kind: Any = None) -> Any:
        if op is None:
            own = kind._own_ndims
            op = SimpleNamespace(_own_ndims=own, _num_params=len(own), greed=None)
        return super().__get__(op, kind)


class AboutStart(Template, abstract=True):
    """A template that uses the start state. A greed, if it has one, is its last parameter."""

    _own_ndims: ClassVar[tuple[int, ...]] = ()  # of the parameters before it

    @property
    def greed(self) -> Any:
        return self.data[-1] if len(self.data) > len(self._own_ndims) else None

    @_AlsoOnTheClass
    def num_params(self) -> int:
        return self._num_params

    @_AlsoOnTheClass
    def ndim_params(self) -> tuple[int, ...]:
        if self.greed is None:
            return self._own_ndims
        return *self._own_ndims, 2 if qml.math.ndim(self.greed) > 1 else 0

    def least_gates(self) -> int:
        layout = self.scheme.layout
        return 6 * layout.steps**2 * layout.bits * self.scheme.superposition.only_permutations

    @property
    def _start(self) -> Superposition:
        enc = self.enc if self.greed is None else with_greed(self.enc, self.greed)
        return scheme_of(enc).superposition


def greed_data(enc: Encoding, greed: Any) -> tuple[Any, ...]:
    """A checked greed as no or one parameter. Training may round it to 0 or 1, so those pass."""
    if greed is None:
        return ()
    checks.instance("enc", enc, Encoding)
    if enc.superposition != "guided":
        raise ValueError(
            f"greed belongs to the superposition 'guided', but that is {enc.superposition!r}"
        )
    greed = real_parameter("greed", greed)
    shape, given = enc.problem.costs.shape, tuple(qml.math.shape(greed))
    if (len(given) > 1 and shape not in (given, given[1:])) or 0 in given:
        raise ValueError(f"greed must be a number or have shape {shape}, but has shape {given}")
    values = visible(greed)
    if len(given) > 1:
        check_entries(values, enc.problem, scheme_of(enc).labelling)
    elif not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"greed must be between 0 and 1, but is {values}".replace("nan", "NaN"))
    return (greed,)
