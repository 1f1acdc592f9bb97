"""The PennyLane operations and measurements. Importing them installs the hooks that they need."""

from pennylane.devices import DefaultQubit

from pl_tsp._hooks import corrections, lightning, simulators
from pl_tsp._templates import gradient_rules
from pl_tsp._templates.actions import holds_template
from pl_tsp._templates.base import Template
from pl_tsp._templates.qjit import for_qjit
from pl_tsp._templates.stock_devices import for_any_device, for_default_qubit, is_ours, narrowed

corrections.install(Template, holds_template)
gradient_rules.install()
simulators.rewrite_each_execution(is_ours, for_any_device)
simulators.rewrite_on(DefaultQubit, is_ours, for_default_qubit)
simulators.rewrite_for_catalyst(is_ours, for_qjit)
lightning.install(is_ours, narrowed)
