"""The PennyLane operations."""

from pl_tsp._hooks import corrections
from pl_tsp._templates.base import Template
from pl_tsp._templates.generators import holds_template

corrections.install(Template, holds_template)
