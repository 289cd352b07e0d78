"""Hooks for MkDocs. The README is the site's home page, and its tables of pages the navigation."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
FROM_THE_ROOT = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "CITATION.cff": "CITATION.cff",
    "LICENSE": "LICENSE",
}
PAGE_LINK = re.compile(r"\[([^\]]+)\]\((?:docs/)?([^)#]+\.md)\)")
NAMED_BLOCK = re.compile(r"^<!-- file: (\S+) -->\n+```(\w*)$", re.MULTILINE)


def on_config(config: MkDocsConfig) -> None:
    """A tab for each heading under "Manual", and in it a group for each row of several pages."""
    manual = (ROOT / "README.md").read_text("utf-8").split("\n## Manual\n")[1].split("\n## ")[0]
    config.nav = [{"Home": "index.md"}]
    for part in manual.split("\n### ")[1:]:
        title, *rows = part.splitlines()
        entries: list[Any] = []
        for row in rows:
            pages = [{label: path} for label, path in PAGE_LINK.findall(row)]
            entries += [{row.split("|")[1].strip(): pages}] if len(pages) > 1 else pages
        config.nav.append({title: entries})


def on_files(files: Files, config: MkDocsConfig) -> None:
    for name, path in FROM_THE_ROOT.items():
        text = (ROOT / name).read_text("utf-8").replace("](docs/", "](")
        files.append(File.generated(config, path, content=text))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Show the name of a block that the page's commands read as a file."""
    return NAMED_BLOCK.sub(r'```\2 title="\1"', markdown)
