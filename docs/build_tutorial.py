"""Run the tutorial's code, which draws its pictures into docs/images."""

import doctest
import os
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent

if __name__ == "__main__":
    page, names = (DOCS / "tutorial.md").read_text(encoding="utf-8"), {}
    os.chdir(DOCS / "images")
    for code in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(doctest.script_from_examples(code) if code.startswith(">>>") else code, names)
