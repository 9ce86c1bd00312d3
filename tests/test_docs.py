"""The manual's links, paths and command lines lead to things that exist."""

import re
from pathlib import Path

import click
import pytest

from lsafire.cli.main import main

ROOT = Path(__file__).parents[1]
INDEX = ROOT / "docs" / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "lsafire" / "data" / "README.md", *MANUAL]
SOURCES = sorted([*ROOT.glob("lsafire/**/*.py"), *ROOT.glob("benchmarks/*.py")])

FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
FOLDERS = "alembic|api|benchmarks|docker|docs|lsafire|scripts|sql|tests"


def prose(page):
    return FENCED.sub("", page.read_text())


def links(page):
    """Each relative link, as the file and the anchor that it names."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if not re.match(r"[a-z]+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path if path else page).resolve(), anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def missing_paths(text):
    """A word in capitals, as in `lsafire/imagers/NAME.py`, marks a file for the reader to make."""
    paths = re.findall(rf"(?<![\w/.$-])(?:{FOLDERS})/[\w./-]*", text)
    paths += [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    return [
        path
        for path in paths
        if not (ROOT / path.rstrip(".")).exists() and not re.search(r"(?!README)\b[A-Z]{3}", path)
    ]


def inline_commands(text):
    return re.findall(r"`lsafire\s([^`]+)`", text)


def commands(page):
    """What follows `lsafire` in inline code, and in fenced or indented code."""
    indented = re.findall(r"^    .*", prose(page), re.MULTILINE)
    code = "\n".join(FENCED.findall(page.read_text()) + indented).replace("\\\n", " ")
    shown = re.findall(r"(?:^ *|\$ |\$\(|do |bin/)lsafire ([^\n#;|>)]+)", code, re.MULTILINE)
    return shown + inline_commands(prose(page))


def unknown_words(line):
    """The subcommands and flags of a command line that do not exist. Capitals are placeholders."""
    command, unknown = main, []
    for word in re.split(r"[\s\[\]]+", line):
        if re.match(r"--?[a-z]", word):
            flags = {flag for each in command.params for flag in each.opts + each.secondary_opts}
            if word.partition("=")[0] not in {*flags, "-h", "--help"}:
                unknown.append(word)
        elif isinstance(command, click.Group) and re.fullmatch(r"[a-z][a-z-]*", word):
            command = command.get_command(None, word)
            if command is None:
                return [*unknown, word]
    return unknown


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_in_the_index():
    listed = {path for path, _ in links(INDEX)} | {INDEX.resolve()}
    assert [page for page in MANUAL if page.resolve() not in listed] == []


@each_page
def test_paths_exist(page):
    assert missing_paths(page.read_text()) == []


@each_page
def test_command_lines_are_real(page):
    assert [line for line in commands(page) if unknown_words(line)] == []


def test_the_source_names_real_paths_and_commands():
    wrong = {}
    for source in SOURCES:
        text = source.read_text()
        lines = [line for line in inline_commands(text) if unknown_words(line)]
        if found := missing_paths(text) + lines:
            wrong[source] = found
    assert wrong == {}


def test_every_command_is_in_the_reference():
    shown = {line.split()[0] for line in commands(ROOT / "docs" / "reference" / "commands.md")}
    assert set(main.list_commands(None)) - shown == set()


def test_the_checks_see_mistakes(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# It's `a` title\n[a](#its-a-title), [b](gone.md), `lsafire db\nprun`, docs/gone.md.\n"
        "```sh\n# no heading\nlsafire serve --port 1 --prot 2\n```\n\n    lsafire serv\n"
    )
    assert anchors(page) == {"its-a-title"}
    assert list(links(page)) == [(page, "its-a-title"), (tmp_path / "gone.md", "")]
    assert [unknown_words(line) for line in commands(page)] == [["--prot"], ["serv"], ["prun"]]
    assert missing_paths(page.read_text()) == ["docs/gone.md."]
