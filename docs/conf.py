"""The manual as a site, which `.ci/check-manual` builds with Sphinx from the repository's root.

The README is the home page, and its tables of pages are the navigation.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "queueopt"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/api/*.md"]
exclude_patterns = [".*", "site", "tests"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the dashes of an option into one
html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False

PAGE_LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+)\.md\)")
NAMED_BLOCK = re.compile(r"^<!-- file: (\S+) -->\n+```(\w*)$", re.MULTILINE)


def prepare(app: Sphinx, page: str, source: list[str]) -> None:
    """Show the name of each block that stands for a file, and give the home page its contents."""
    source[0] = NAMED_BLOCK.sub(r"```{code-block} \2\n:caption: \1\n", source[0])
    if page == root_doc:
        for part in source[0].split("\n## Manual\n")[1].split("\n### ")[1:]:
            caption, _, text = part.partition("\n")
            entries = "".join(f"{label} <{path}>\n" for label, path in PAGE_LINK.findall(text))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", prepare)
    app.connect("build-finished", add_index)
