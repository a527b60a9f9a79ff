"""The manual's links lead somewhere, and its examples do what it says."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from solver.families.edits import FIELDS
from workbench.cli import run
from workbench.settings import SETTINGS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "sample_cases" / "CREDITS.md", *sorted(DOCS.rglob("*.md"))]
NEW_FAMILY = DOCS / "how-to" / "add-a-constraint.md"
HOW_TOS = sorted(set((DOCS / "how-to").glob("*.md")) - {NEW_FAMILY})
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TOO_SLOW = "--outages all"


def named(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [code for kind, code in FENCED.findall(text_of(page)) if kind == language]


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)$", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def promised(code):
    """A comment after a `print` is its output."""
    return re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", text_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_reference_names_every_setting_and_edit():
    flags = ["--" + name.replace("_", "-") for name in SETTINGS]
    fields = [name for of_element in FIELDS.values() for name in of_element]
    reference = text_of(DOCS / "reference" / "commands.md")
    assert [name for name in flags + fields if f"`{name}`" not in reference] == []


@pytest.mark.parametrize("page", HOW_TOS, ids=named)
def test_a_how_to_runs_and_prints_what_it_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for table in blocks(page, "csv"):
        (tmp_path / re.search(r"`(\w+\.csv)`", text_of(page))[1]).write_text(table)
    code = "\n".join(blocks(page, "python"))
    exec(compile(code, named(page), "exec"), {})
    assert capsys.readouterr().out.splitlines() == promised(code) != []
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "opf-workbench"
        if TOO_SLOW not in line and arguments[0] != "serve":
            assert run(arguments) == 0, line


def test_the_how_to_adds_a_family_that_binds_and_keeps_the_contract(tmp_path):
    module, usage = blocks(NEW_FAMILY, "python")
    (entry,) = re.findall(r"^\+(.*\n)", *blocks(NEW_FAMILY, "diff"), re.MULTILINE)
    for folder in ("solver", "layouts", "workbench", "sample_cases", "benchmarks", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("results"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "solver/families/drop.py").write_text(module, encoding="utf-8")
    listing = tmp_path / "solver/families/limits.py"
    source = re.sub(r"from solver\.families import \(?", r"\g<0>drop, ", text_of(listing))
    source = re.sub(r"(?ms)^_LIST.*?(?=^\))", rf"\g<0>{entry}", source)
    listing.write_text(source, encoding="utf-8")

    def output(*arguments):
        command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": "."}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.splitlines()

    assert output("-c", usage) == promised(usage)
    assert float(promised(usage)[-1]) > 0, "the limit has a shadow price"
    (command,) = blocks(NEW_FAMILY, "sh")
    summary = output("-m", "pytest", "-q", *command.removeprefix("python run.py test").split())[-1]
    assert re.match(r"\d+ passed, \d+ deselected", summary)
