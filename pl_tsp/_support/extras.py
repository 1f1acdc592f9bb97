"""Errors that name the optional extra which a feature needs."""


def missing_extra(feature: str, extra: str) -> ImportError:
    return ImportError(
        f'{feature} needs the "{extra}" extra: run pip install ".[{extra}]" in a clone of pl_tsp'
    )
