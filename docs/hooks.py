"""For MkDocs: adds notebooks and outside pages, and warns of a public name that the site lacks."""

import json
import logging
import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

_ROOT = Path(__file__).parents[1]
_OUTSIDE = ("CONTRIBUTING.md", "benchmarks/case_studies.md")


def on_files(files, config):
    for path in map(_ROOT.joinpath, _OUTSIDE):
        files.append(File.generated(config, path.name, content=path.read_text(encoding="utf-8")))
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        page = _as_markdown(json.loads(notebook.content_string)["cells"], notebook.src_uri)
        files.append(File.generated(config, f"{notebook.name}.md", content=page))
    return files


def _as_markdown(cells, name):
    texts = [("".join(cell["source"]), cell["cell_type"] == "code") for cell in cells]
    parts = [f"```python\n{text}\n```" if is_code else text for text, is_code in texts]
    return "\n\n".join([*parts, f'Run <a href="{name}">the notebook</a> to see the results.'])


def on_page_markdown(markdown, **_):
    """All pages are in one folder here. In a table, code needs no backslash before a bar."""
    markdown = re.sub(r"\]\((?:\.\./|docs/|benchmarks/)+", "](", markdown)
    markdown = markdown.replace(".ipynb)", ".md)")
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), markdown)


def on_page_content(html, page, **_):
    """A class that two packages export needs one entry, and a second name only a mention."""
    entries = set(re.findall('id="(.*?)"', html)) | set(re.findall("`(.*?)`", page.markdown))
    for package in re.findall("^::: (.*)", page.markdown, re.M):
        for name in import_module(package).__all__:
            if not entries & {f"{package}.{name}", f"{package.partition('.')[0]}.{name}"}:
                logging.getLogger("mkdocs").warning("the reference lacks %s.%s", package, name)
