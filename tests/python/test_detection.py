import csv
import io
import pickle
import shutil
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import hearken
import numpy as np
import pandas
import pytest
import soundfile
from conftest import command, events_of_command


def nameless(events):
    return [replace(event, filename=None, time=None) for event in events]


def test_sounds_are_found_at_their_times(model, site):
    events = model.detect(site / "dawn.wav")
    assert [event.event_label for event in events] == ["owl", "wren", "owl"]
    assert [event.onset for event in events] == pytest.approx([2, 5, 9], abs=0.25)


@pytest.mark.parametrize("name", ["dawn.wav", "recordings"])
def test_events_equal_the_commands(model, site, name):
    assert model.detect(site / name) == events_of_command(site / "birds.hkn", site / name) != []
    chosen = events_of_command(site / "birds.hkn", site / name, "--threshold", 0.1, "--channel", 1)
    assert model.detect(site / name, threshold=0.1, channel=1) == chosen


def test_a_frame_has_the_commands_columns_even_when_it_is_empty(model, site):
    table = pandas.read_csv(io.StringIO(command("detect", site / "birds.hkn", site / "recordings", "--format", "csv")))
    events = model.detect([site / "recordings"])
    pandas.testing.assert_frame_equal(events.to_pandas(), table)
    pandas.testing.assert_frame_equal(pandas.DataFrame(events), table)
    assert list(model.detect(np.zeros(0), 16000).to_pandas()) == list(table)


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32", "float64"])
def test_an_array_gives_its_files_events_however_it_is_laid_out(model, site, dtype):
    path = next((site / "recordings").iterdir())
    samples, rate = soundfile.read(path, dtype=dtype)
    swapped = samples.astype(samples.dtype.newbyteorder(">"))
    for array in [samples, samples.T.copy(), np.asfortranarray(samples), swapped, samples[:, 0]]:
        assert model.detect(array, rate) == nameless(model.detect(path))


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_a_stream_gives_the_same_events_however_it_is_cut(model, site, dtype):
    samples, rate = soundfile.read(site / "dawn.wav", dtype=dtype)
    stream, events, sounding = model.stream(rate), [], set()
    for block in np.split(samples, np.sort(np.random.default_rng(0).integers(0, len(samples), 300))):
        events += stream.push(block)
        sounding |= set(stream.sounding)
    assert events + stream.finish() == nameless(model.detect(site / "dawn.wav"))
    assert (sounding, stream.sounding) == ({"owl", "wren"}, [])


def test_scores_follow_the_sounds_and_pool_as_tag_does(model, site):
    scores = model.scores(site / "dawn.wav")
    assert scores.values.shape == (pytest.approx(12 / model.frame_seconds, abs=1), 2)
    assert 5 <= scores.to_pandas()["wren"].idxmax() <= 5.5
    (row,) = csv.DictReader(io.StringIO(command("tag", site / "birds.hkn", site / "dawn.wav")), delimiter="\t")
    assert scores.clip == pytest.approx({name: float(row[name]) for name in model.classes}, abs=1e-4)


def test_a_threshold_may_name_one_class(model, site):
    assert {event.event_label for event in model.detect(site / "dawn.wav", threshold={"owl": 1})} == {"wren"}


def test_classes_and_clocks_are_the_commands(model, site):
    flags = ["--class", "owl", "--timezone", "Asia/Tokyo", "--recorder-timezone", "UTC", "--clock-offset", "-1h"]
    choices = {"classes": "owl", "timezone": ZoneInfo("Asia/Tokyo"), "recorder_timezone": "UTC"}
    events = model.detect(site / "recordings", clock_offset={"recordings": timedelta(hours=-1)}, **choices)
    assert events == events_of_command(site / "birds.hkn", site / "recordings", *flags)
    assert [event.time[:16] for event in events] == ["2024-05-01T13:30"] * 2
    assert [event.event_label for event in model.detect(*soundfile.read(site / "dawn.wav"), classes=["wren"])] == [
        "wren"
    ]


def test_a_summary_is_the_commands(model, site, tmp_path):
    command("detect", site / "birds.hkn", site / "recordings", "--summary", tmp_path / "calls.csv")
    frame = model.summary(site / "recordings").to_pandas()
    pandas.testing.assert_frame_equal(frame, pandas.read_csv(tmp_path / "calls.csv"), check_dtype=False)
    assert list(frame.calls) == [2, 1]
    owl = model.detect(site / "recordings")[0]
    (tmp_path / "reviewed.csv").write_text(
        f"filename,onset,offset,event_label,verdict,correct_label\n{owl.filename},{owl.onset},{owl.offset},owl,wrong,\n"
    )
    rows = model.summary(site / "recordings", by="day", marks=tmp_path / "reviewed.csv")
    assert [(row.hour, row.calls, row.marked_wrong) for row in rows] == [(None, 1, 1), (None, 1, 0)]


def test_a_bad_recording_among_several_is_named_and_the_rest_go_on(model, site, tmp_path):
    (tmp_path / "a.wav").write_bytes(b"RIFF\0\0\0\0WAVEjunk")
    shutil.copy(site / "dawn.wav", tmp_path / "b.wav")
    with pytest.warns(hearken.HearkenWarning, match="a.wav") as caught:
        assert len(model.detect(tmp_path)) == 3
    assert caught[0].filename == __file__


def test_a_table_names_recordings_and_sums_and_slices_stay_events(model, site, tmp_path):
    (tmp_path / "list.csv").write_text(f"filename\n{site / 'dawn.wav'}\n")
    events = model.detect(tmp_path / "list.csv")
    assert list((events[1:] + events[:1]).to_pandas().event_label) == ["wren", "owl", "owl"]


def test_a_nan_is_named_and_hides_no_wrong_scale(model):
    with pytest.warns(hearken.HearkenWarning, match="NaN"), pytest.raises(ValueError, match="32768"):
        model.detect(np.array([np.nan, 9000.0]), 16000)


def test_a_model_survives_saving_and_pickling(model, site):
    assert bytes(hearken.Model.load(site / "birds.hkn")) == bytes(model)
    copy = pickle.loads(pickle.dumps(model))
    assert (bytes(copy), copy.outlook) == (bytes(model), model.outlook)


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (FileNotFoundError, "absent.hkn", lambda model: hearken.Model.load("absent.hkn")),
        (ValueError, "test_detection.py", lambda model: hearken.Model.load(__file__)),
        (FileNotFoundError, "absent.wav", lambda model: model.detect("absent.wav")),
        (OSError, "absent", lambda model: model.save("absent/model.hkn")),
        (TypeError, "sample_rate", lambda model: model.detect(np.zeros(99))),
        (TypeError, "sample_rate", lambda model: model.detect("dawn.wav", 16000)),
        (TypeError, "column", lambda model: model.detect(pandas.DataFrame({"filename": ["a.wav"]}))),
        (TypeError, "Model.load", lambda model: hearken.Model("birds.hkn")),
        (TypeError, "int64", lambda model: model.detect(np.zeros(99, np.int64), 16000)),
        (ValueError, "sample_rate", lambda model: model.detect(np.zeros(99), -1)),
        (ValueError, "shape", lambda model: model.detect(np.zeros((99, 99)), 16000)),
        (ValueError, "32768", lambda model: model.detect(np.full(99, 9000.0), 16000)),
        (ValueError, "channel", lambda model: model.detect(np.zeros(99), 16000, channel=2)),
        (ValueError, "channel", lambda model: model.detect(["a.wav"], channel="left")),
        (ValueError, "owl, wren", lambda model: model.detect("dawn.wav", threshold={"cat": 0.5})),
        (ValueError, "no class", lambda model: model.detect("dawn.wav", classes="cat")),
        (ValueError, "empty", lambda model: model.detect("dawn.wav", classes=[])),
        (ValueError, "Europe/Lisbon", lambda model: model.detect("dawn.wav", timezone="Lisbon")),
        (ValueError, "`day`", lambda model: model.summary("dawn.wav", by="week")),
        (ValueError, "from 0 to 1", lambda model: model.stream(threshold=50)),
        (ValueError, "2 channels", lambda model: model.stream(channels=2).push(np.zeros(98))),
    ],
)
def test_mistakes_raise_ordinary_exceptions(model, error, words, call):
    with pytest.raises(error, match=words):
        call(model)
