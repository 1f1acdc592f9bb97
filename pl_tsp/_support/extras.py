"""Errors that name the optional extra which a feature needs."""

from importlib import import_module
from types import ModuleType


def missing_extra(feature: str, extra: str) -> ImportError:
    return ImportError(
        f'{feature} needs the "{extra}" extra: run pip install ".[{extra}]" in a clone of pl_tsp'
    )


def imported(module: str, feature: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_extra(feature, extra) from error
