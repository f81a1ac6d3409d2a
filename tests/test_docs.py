"""The manual's examples run, and its links lead somewhere."""

import doctest
import itertools
import random
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

import stream_dense
from tests.parts import run_command
from tests.tutorials.reader import Step
from tools import python_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OFFLINE = ("demo", "replay", "verify")


def pages_with(pattern, but=()):
    pages = [
        page
        for page in PAGES
        if re.search(pattern, page.read_text(), re.MULTILINE) and not page.name.startswith(but)
    ]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def commands_on(page):
    """Each example's arguments, and the file that it redirects to."""
    for line in re.findall(r"^stream-dense (.*)", page.read_text().replace("\\\n", ""), re.M):
        command, _, output = line.partition(" | ")[0].partition(" > ")
        yield shlex.split(command, comments=True), output


def write_sample(path):
    """A stand-in for the user's own file."""
    rng = random.Random(path.name)
    if path.name.startswith("week"):
        rows = [f"{rng.randrange(9)} {rng.randrange(9, 20)}" for _ in range(60)]
    else:
        rows = ["time,source,target,weight,type"] + [
            f"{1_767_225_600 + hour * 3_600},{rng.randrange(9)},{rng.randrange(9, 20)},{hour % 70}"
            f",{'payment' if hour % 3 else 'login'}"
            for hour in range(400)
        ]
        # A ring at the end, so that --alerts has something to print.
        ring = itertools.combinations(range(20, 30), 2)
        rows += [f"{1_767_225_600 + 400 * 3_600},{u},{v},1,payment" for u, v in ring]
    path.write_text("\n".join(rows))


@pages_with("^stream-dense ")
def test_offline_commands_run_and_the_others_parse(page, tmp_path):
    for (name, *arguments), output in commands_on(page):
        for word in arguments:
            if word.endswith((".csv", ".txt", ".pem")) and not (tmp_path / word).exists():
                write_sample(tmp_path / word)
        if name in OFFLINE and "--brokers" not in arguments:
            done = run_command(name, *arguments, cwd=tmp_path)
            assert done.returncode == 0, (arguments, done.stderr)
            assert done.stdout
            if output:
                (tmp_path / output).write_text(done.stdout)
        else:
            command = import_module(f"stream_dense.cli.{name}").command
            flags = {flag for parameter in command.params for flag in parameter.opts}
            assert {word for word in arguments if word.startswith("--")} <= flags


@pages_with("^>>> ")
def test_python_sessions_give_what_they_show(page):
    text = page.read_text().replace("```", "")
    exported = {name: getattr(stream_dense, name) for name in stream_dense.__all__}
    session = doctest.DocTestParser().get_doctest(text, exported, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(session).failed == 0


@pages_with(r"^\$ stream-dense ", but=("README", "tutorial"))
def test_commands_print_what_is_shown_under_them(page, tmp_path):
    sessions = "".join(re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL))
    for line, *shown in map(str.splitlines, re.split(r"(?m)^\$ ", sessions)[1:]):
        command, _, output = line.partition(" > ")
        program, *arguments = shlex.split(command)
        if program == "cat":
            (tmp_path / arguments[0]).write_text("\n".join(shown))
            continue
        done = run_command(*arguments, cwd=tmp_path, env={"COLUMNS": "100"})
        assert done.returncode == 0, (line, done.stderr)
        assert Step(line, shown).is_shown_in(done.stdout), (line, done.stdout)
        if output:
            (tmp_path / output).write_text(done.stdout)


def test_the_readme_shows_what_the_demo_prints(tmp_path):
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    printed = run_command("demo", cwd=tmp_path, env={"COLUMNS": "80"}).stdout.splitlines()
    assert [line for line in shown.splitlines() if line != "…" and line not in printed] == []


def anchors_of(page):
    without_targets = re.sub(r"\]\([^)]*\)", "", page.read_text())
    headings = re.findall(r"^#+ (.*)", without_targets, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages_with(r"\]\((?!http)")
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), (name, anchor)


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    assert {page.name for page in PAGES if f"({page.name})" not in index} == {"README.md"}


def test_the_python_reference_is_that_of_the_docstrings():
    assert python_reference.PAGE.read_text() == python_reference.reference(), "run: make generate"
