"""Docstrings are written for help(). On the site they are Markdown."""

import re

import griffe


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            blocks = re.sub(r":(class|func|meth):`", "`", obj.docstring.value).split("\n\n")
            obj.docstring.value = "\n\n".join(
                f"```pycon\n{block}\n```" if block.startswith(">>>") else block.replace(" ::", ":")
                for block in blocks
            )
