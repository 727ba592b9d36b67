"""Adds to the site the pages that are kept outside docs/, and lets each page read as on a forge."""

import re
from pathlib import Path

from mkdocs.structure.files import File

_ROOT = Path(__file__).parents[1]
_OUTSIDE = ("CONTRIBUTING.md", "benchmarks/case_studies.md")


def on_files(files, config):
    for path in map(_ROOT.joinpath, _OUTSIDE):
        files.append(File.generated(config, path.name, content=path.read_text(encoding="utf-8")))
    return files


def on_page_markdown(markdown, **_):
    """All pages are in one folder here. In a table, code needs no backslash before a bar."""
    markdown = re.sub(r"\]\((?:\.\./|docs/|benchmarks/)+", "](", markdown)
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), markdown)
