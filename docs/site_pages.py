"""What the site takes from outside this folder: the README as its home page, and the demos."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    home = (ROOT / "README.md").read_text("utf-8").replace("(docs/", "(").replace('"docs/', '"')
    pages = {"index.md": home.replace("(LICENSE)", "(licence.txt)")}
    pages["licence.txt"] = (ROOT / "LICENSE").read_text("utf-8")
    for demo in (ROOT / "demos").glob("*.py"):
        pages[f"demos/{demo.name}.txt"] = demo.read_text("utf-8")  # which a browser shows
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("(../README.md)", "(index.md)")
    return re.sub(r"\(\.\./(demos/\w+\.py)\)", r"(\1.txt)", markdown)
