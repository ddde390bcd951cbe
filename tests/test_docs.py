import re

import pytest

import fastgamma as fg
from fastgamma.cli.main import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "data/README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})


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
