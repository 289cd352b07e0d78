"""The manual's examples are true. CONTRIBUTING.md says which blocks are run, and how."""

import doctest
import json
import re
import shlex
import shutil
import tomllib

import pytest

from docs import api_pages, generate, public
from queueopt.loading.instances import instance_of
from queueopt.loading.sources import read_source
from tests.command_line import INSTANCES, ROOT, run

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def check_commands(block):
    for example in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, expected = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "queueopt", f"put `{command}` in an sh block"
        outcome = run(*arguments)
        if expected.strip() in ("", "..."):
            assert outcome.exit_code == 0, f"{command}\n{outcome.output}"
        else:
            matches = doctest.OutputChecker().check_output(expected, outcome.output, FLAGS)
            assert matches, f"{command}\nprinted:\n{outcome.output}\nand not:\n{expected}"


def check_python(block, namespace, page):
    test = doctest.DocTestParser().get_doctest(block, namespace, page.name, str(page), 0)
    report = []
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert outcome.attempted > 0
    assert outcome.failed == 0, "".join(report)
    namespace.update(test.globs)


def has_examples(page):
    return any(
        kind in ("console", "pycon") for _, kind, _ in BLOCK.findall(page.read_text("utf-8"))
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(INSTANCES, tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for file, kind, block in BLOCK.findall(page.read_text("utf-8")):
        assert file or kind != "python", "write Python examples as pycon, so that they are run"
        if file:
            (tmp_path / file).write_text(block, "utf-8")
        elif kind == "console":
            check_commands(block)
        elif kind == "pycon":
            check_python(block, namespace, page)
        elif kind == "toml" and "model" in (keys := tomllib.loads(block)):
            instance_of(read_source(keys))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_each_table_of_keys_has_a_heading_of_its_own():
    names = generate.table_names().values()
    assert len(set(names)) == len(names)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in MANUAL + NOTEBOOKS]
    assert [path for path in paths if f"({path})" not in readme] == []


def test_every_public_name_has_a_description():
    things = {}
    for module in public.public_modules():
        for name in module.__all__:
            things[module.__name__, name] = thing = getattr(module, name)
            members = public.members(thing).items()
            things |= {(name, key): member for key, member in members if member is not None}
    assert [
        path for path, thing in things.items() if not api_pages.description(path[1], thing)
    ] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.stem)
def test_a_notebook_is_stored_without_outputs(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    assert [
        cell["id"] for cell in cells if cell.get("outputs") or cell.get("execution_count")
    ] == []
