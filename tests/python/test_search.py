import json
import shutil
import threading

import hearken
import numpy as np
import pytest
import soundfile
from conftest import RATE, command, scene


@pytest.fixture
def project(site, tmp_path):
    (tmp_path / "project/owl").mkdir(parents=True)
    shutil.copy(site / "sounds/owl/0.wav", tmp_path / "project/owl")
    (tmp_path / "card").mkdir()
    for index, label in enumerate(["wren", "owl", "wren"]):
        soundfile.write(tmp_path / f"card/{index}.wav", scene(index + 50, 8, [(label, 3)]), RATE)
    return tmp_path / "project"


def spectra(windows):
    return np.log1p(np.abs(np.fft.rfft(windows))[:, 1:].reshape(len(windows), 40, -1).max(axis=2))


def test_a_lent_model_runs_on_this_thread_and_the_command_goes_on_with_its_vectors(project):
    card, calls = project.parent / "card", []

    def embed(windows):
        calls.append((threading.current_thread(), windows.shape[1], windows.dtype))
        return spectra(windows)

    found = hearken.find(project, card, top=3, embed=embed, sample_rate=8000, window_seconds=1)
    assert set(calls) == {(threading.current_thread(), 8000, np.dtype("float32"))}
    assert found[0].filename.endswith("1.wav") and found[0].onset == pytest.approx(3, abs=0.1)
    rows = command("find", project, card, "--top", 3, "--format", "jsonl").splitlines()
    assert found == [hearken.Event(**json.loads(row)) for row in rows]


def test_a_faulty_lent_model_raises_its_own_error_or_gets_the_remedy(project):
    def lend(embed):
        hearken.find(project, project.parent / "card", embed=embed, sample_rate=8000, window_seconds=1)

    with pytest.raises(ZeroDivisionError):
        lend(lambda windows: spectra(windows) if len(windows) == 1 else 1 / 0)
    with pytest.raises(ValueError, match="a row for each"):
        lend(lambda windows: np.zeros(7))
    with pytest.raises(ValueError, match="finite"):
        lend(lambda windows: spectra(windows) * np.nan)
    with pytest.raises(TypeError, match="sample_rate"):
        hearken.find(project, project.parent / "card", embed=spectra)
    with pytest.raises(FileNotFoundError):
        hearken.find(project, project.parent / "lost")
