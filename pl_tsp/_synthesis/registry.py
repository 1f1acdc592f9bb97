"""The syntheses by name. The annotation makes mypy check each module against the interface."""

from pl_tsp._synthesis import minterm, qrom, successor, walsh
from pl_tsp._synthesis.layout import Synthesis

SYNTHESES: dict[str, Synthesis] = {
    "minterm": minterm,
    "walsh": walsh,
    "successor": successor,
    "qrom": qrom,
}
