"""Write api.md from the docstrings of the public names."""

import inspect
import re
import textwrap
from pathlib import Path

import pl_tsp
from pl_tsp._device.device import SubspaceDevice

PAGE = Path(__file__).with_name("api.md")


def page():
    names = sorted(pl_tsp.__all__, key=str.lower)
    parts = [
        "# API reference",
        "`docs/build_api.py` writes this page from the docstrings. The examples assume `pl_tsp`,\n"
        "`numpy as np` and `pennylane as qml`.",
        ", ".join(f"[{name}](#{name.lower()})" for name in names),
    ]
    for name in names:
        parts += [f"## {name}", *entry(name, getattr(pl_tsp, name))]
    parts += ["## tsp.subspace", *entry("qml.device", SubspaceDevice)]
    parts = [part.replace("qml.device(wires", 'qml.device("tsp.subspace", wires') for part in parts]
    return "\n\n".join(parts) + "\n"


def entry(name, value):
    value = getattr(value, "tape_transform", value)
    yield f"`{name}{signature(value)}`"
    yield from markdown(inspect.getdoc(value))
    for member, inner in vars(value).items() if inspect.isclass(value) else ():
        if not member.startswith("_") and callable(getattr(inner, "fget", getattr(value, member))):
            own = inner.fget if isinstance(inner, property) else getattr(value, member)
            if own.__doc__ and not any(hasattr(base, member) for base in value.__bases__):
                call = "" if isinstance(inner, property) else signature(own)
                yield f"**`{name}.{member}{call}`**"
                yield from markdown(inspect.getdoc(own))


def signature(value):
    full = inspect.signature(value.__init__ if inspect.isclass(value) else value)
    given = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return str(inspect.Signature(given))


def markdown(docstring):
    for block in docstring.split("\n\n"):
        prose = re.sub(r":\w+:`", "`", block).replace("``", "`").replace(" ::", ":")
        heading, _, body = prose.partition("\n")
        if block.startswith(">>>"):
            yield f"```pycon\n{block}\n```"
        elif heading in ("Args:", "Attributes:", "Raises:", "Returns:"):
            items = [
                " ".join(item.split()) for item in re.split(r"\n(?=\S)", textwrap.dedent(body))
            ]
            yield heading + "\n\n" + "\n".join(re.sub(r"^(?:(\w+):)?", bullet, i) for i in items)
        else:
            yield prose if block.startswith(" ") else escaped(prose)


def bullet(match):
    return f"- `{match[1]}`:" if match[1] else "- "


def escaped(prose):
    """Outside code, a product's stars must not turn into emphasis."""
    return re.sub(r"(`[^`]*`)|\*", lambda match: match[1] or r"\*", prose)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
