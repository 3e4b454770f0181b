"""Runs the `hearken` command as a user would, and measures it from outside."""

import csv
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Row = Sequence[object]

BINARY = os.environ.get("HEARKEN", str(Path(__file__).parents[2] / "target/release/hearken"))
RATE = 16_000
# What the manual advises for screening an archive.
SCREENING = ("--threshold", 0.2)
TAG_HEADER = ("filename", "event_labels")
EVENT_HEADER = ("filename", "onset", "offset", "event_label")


@dataclass
class Run:
    output: str
    seconds: float
    megabytes: float


def hearken(*arguments: object) -> Run:
    """GNU time reads the peak memory, since a child of this process would inherit this one's."""
    with tempfile.NamedTemporaryFile("r") as usage:
        command = ["time", "-f", "%M", "-o", usage.name, BINARY, *map(str, arguments)]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(f"hearken {arguments[0]} failed:\n{done.stderr}")
        return Run(done.stdout, seconds, int(usage.read()) * 1024 / 1e6)


def evaluate(model: Path, clips: Path, events: Path | None, *flags: object) -> dict[str, float]:
    figures = json.loads(
        hearken("eval", model, clips, *(["--events", events] if events else []), "--json", *flags).output
    )
    return {name: value for name, value in figures.items() if value is not None}


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_table(path: Path, header: Row, rows: Iterable[Row]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter="\t").writerows([header, *rows])
    return path


def read_audio(path: Path) -> tuple[Samples, int]:
    """Mono, in 16-bit steps."""
    samples, rate = soundfile.read(path, always_2d=True)
    return samples.mean(axis=1) * 32768, rate


def write_audio(path: Path, samples: Samples, rate: int = RATE) -> Path:
    soundfile.write(path, np.clip(np.round(samples), -32768, 32767).astype(np.int16), rate)
    return path


def coloured_noise(rng: np.random.Generator, seconds: float, slope: float) -> Samples:
    """Unit RMS, with power that goes as frequency to `slope` above 20 Hz."""
    count = round(seconds * RATE)
    shape = np.maximum(np.fft.rfftfreq(count, 1 / RATE), 20) ** (slope / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * shape, count)
    return np.asarray(noise / noise.std())
