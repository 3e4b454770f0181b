import hearken
import pandas
import pytest
from conftest import command


def test_the_model_is_the_commands_from_a_folder_or_a_dictionary(site, tmp_path):
    command("train", site / "sounds", "-o", tmp_path / "m.hkn", "--preset", "tiny", "--epochs", 3, "--seed", 7)
    tagged = {path: path.parent.name for path in (site / "sounds").glob("*/*.wav")}
    for clips in [site / "sounds", tagged]:
        stages = set()
        model = hearken.train(clips, preset="tiny", epochs=3, seed=7, progress=lambda it, *_, to=stages: to.add(it))
        assert bytes(model) == (tmp_path / "m.hkn").read_bytes()
        assert stages == {"reading", "synthesising", "learning"}


def test_a_dictionary_is_read_as_a_table_would_be(site):
    paths = sorted((site / "sounds").glob("*/*.wav"))
    labels = ["Owl", "owl ", ["wren", "owl"], "owl|wren", "noise", None, float("nan"), pandas.NA, [], "", "?"]
    tagged = dict(zip(paths, labels, strict=False))
    for clips in [tagged, pandas.Series(tagged)]:
        with pytest.warns(hearken.HearkenWarning) as caught:
            assert hearken.train(clips, preset="tiny", epochs=1).classes == ("owl", "wren")
        assert any("`Owl` merged into `owl`" in str(warning.message) for warning in caught)


def test_columns_can_be_named_outright(site, tmp_path):
    rows = [f"{path},take {path.stem},{path.parent.name}" for path in (site / "sounds").glob("*/*.wav")]
    table = tmp_path / "list.csv"
    table.write_text("\n".join(["file,take,who", *rows]))
    with pytest.raises(ValueError, match="--label-column who"):
        hearken.train(table)
    with pytest.raises(ValueError, match="no column or tier `whom`"):
        hearken.train(table, label_column="whom")
    assert hearken.train(table, label_column=3, preset="tiny", epochs=1).classes == ("owl", "wren")


def test_training_says_what_to_expect(model):
    assert set(model.outlook.found_by_class) == {"owl", "wren"}
    assert 0 <= model.outlook.found <= 1


def test_mistakes_raise_ordinary_exceptions(site, tmp_path):
    with pytest.raises(FileNotFoundError):
        hearken.train(tmp_path / "absent")
    with pytest.raises(ValueError, match="tiny, micro"):
        hearken.train(site / "sounds", preset="huge")
    with pytest.raises(ValueError, match="no clip has a label"):
        hearken.train({site / "dawn.wav": []})
    with pytest.raises(ZeroDivisionError):
        hearken.train(site / "sounds", progress=lambda *_: 1 / 0)
