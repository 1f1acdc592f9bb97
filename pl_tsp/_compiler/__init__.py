"""The passes over a circuit with templates. Importing them installs the hooks that run them."""

from pennylane.devices import DefaultQubit

from pl_tsp._compiler import gradient_rules
from pl_tsp._compiler.stock_devices import for_any_device, for_default_qubit, for_qjit, narrowed
from pl_tsp._hooks import corrections, lightning, simulators

corrections.install()
gradient_rules.install()
simulators.rewrite_each_execution(for_any_device)
simulators.rewrite_on(DefaultQubit, for_default_qubit)
simulators.rewrite_for_catalyst(for_qjit)
lightning.install(narrowed)
