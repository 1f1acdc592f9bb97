"""Run the demos, or those that are named, and keep a small copy of the last picture of each."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent

if __name__ == "__main__":
    demos = sorted((DOCS.parent / "demos").glob("*.py"))
    for demo in (demo for demo in demos if demo.stem in sys.argv[1:] or len(sys.argv) == 1):
        with tempfile.TemporaryDirectory() as folder:
            shown = subprocess.check_output([sys.executable, demo], cwd=folder, text=True)
            picture = Image.open(Path(folder, re.findall(r"\w+\.png", shown)[-1])).convert("RGB")
        picture.thumbnail((720, 400))
        picture.quantize(64).save(DOCS / "images" / "demos" / f"{demo.stem}.png", optimize=True)
