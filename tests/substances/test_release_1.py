"""Files that release 1 wrote, when these names were labels. The numbers are those that it printed."""

import shutil
from pathlib import Path

import pytest

import fastgamma as fg
from tests.substances.tables import margules

FILES = Path(__file__).parent / "release_1"


@pytest.mark.parametrize(
    ("name", "ln_gamma"),
    [
        ("twins", [0.10540200751643226, 0.14192185522632386, 0.655335183052821]),
        ("salt_as_a_label", [0.10540200751643226, 0.14192185522632386, 0.655335183052821]),
        ("water_as_a_label", [-0.04853534067867227, 0.058959630587258616, -1.5150142471785295]),
    ],
)
def test_a_model_gives_the_same_numbers_also_when_saved_again(name, ln_gamma, tmp_path):
    fg.load(FILES / f"{name}.json").save(tmp_path / "again.json")
    for path in (FILES / f"{name}.json", tmp_path / "again.json"):
        assert fg.load(path).at(298.15, x=[0.5, 0.45, 0.05]).ln_gamma == pytest.approx(ln_gamma, rel=1e-12)


def test_a_fit_of_four_substances_that_are_now_two_loads_whole():
    result = fg.load_fit(FILES / "joint_fit.json")
    assert [*result.parameters.values()] == pytest.approx([78.016369, 78.016369, 128.138791, 128.138791])
    assert result.aicc == pytest.approx(-305.8811634613012)
    assert result.covariance.shape == (4, 4)


def test_a_checkpoint_is_reused_although_its_substances_have_gained_masses(tmp_path):
    folder = shutil.copytree(FILES / "checkpoint", tmp_path / "checkpoint")
    result = fg.fit("nrtl", margules("pyridine", "DMF", 0.5), checkpoint=folder)
    assert all(result.model.molar_masses.values())
    assert [path.name for path in folder.iterdir()] == [path.name for path in (FILES / "checkpoint").iterdir()]
