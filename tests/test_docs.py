import re
import shlex
import warnings
from pathlib import Path

import pytest

import fastgamma as fg
from fastgamma.cli.arguments import parser
from fastgamma.cli.main import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "data/README.md"]

# Their examples are meant to get these.
SHOWN_WARNINGS = {
    "findings.md": ".*ethanol-water",
    "polymer-models.md": ".*(enthalpies alone|glycols-ethanol|Mn = )",
    "mixed-solvent-models.md": ".*checked: merida",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(text):
    return [shlex.split(line, comments=True)[1:] for line in re.findall(r"^ *(fastgamma .*)", text, re.M)]


def check(arguments, run):
    """A command on the reader's own tables can only be parsed."""
    parsed = parser().parse_args(arguments)
    tables = [parsed.file] if "file" in parsed else getattr(parsed, "files", [])
    if all(table.startswith("example:") or Path(table).exists() for table in tables):
        status, _, errors = run(*arguments)
        assert status == 0, errors


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_examples_run(page, run):
    if page.name in SHOWN_WARNINGS:
        warnings.filterwarnings("ignore", SHOWN_WARNINGS[page.name], fg.FastgammaWarning)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})
    for arguments in commands("\n".join(blocks(page, "sh"))):
        check(arguments, run)


def test_the_examples_in_the_help_run(run):
    examples = commands(run("fit", "--help")[1].partition("examples:")[2])
    assert len(examples) > 2
    for arguments in examples:
        check(arguments, run)


def test_the_readme_shows_real_output(capsys):
    command, _, shown = blocks(PAGES[0], "console")[0].partition("\n")
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr().out.startswith(shown.removesuffix("...\n"))


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([\w./-]+)", page.read_text(encoding="utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_model_is_in_the_manual():
    manual = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert [name for name in fg.models() if f"`{name}`" not in manual] == []
