"""Times detection and training beside ONNX Runtime and PyTorch, in turns, and prints medians."""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import peers
import soundfile
from network import read_network
from product import RATE, TAG_HEADER, hearken, read_table, write_table
from threadpoolctl import threadpool_limits

TURNS = 5
STREAMS_IN_BATCH = 8


def paired(name: str, ours: Callable[[], float], theirs: Callable[[], float], turns: int = TURNS) -> None:
    pairs = [(ours(), theirs()) for _ in range(turns)]
    ratios = sorted(b / a for a, b in pairs)
    times = f"{median(a for a, _ in pairs):.3f} s against {median(b for _, b in pairs):.3f} s"
    print(f"{name:52}{median(ratios):6.2f} times ({ratios[0]:.2f} to {ratios[-1]:.2f}); {times}", flush=True)


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    with threadpool_limits(1):
        yield
    os.sched_setaffinity(0, cores)


def long_recording(demo: Path, minutes: int) -> Path:
    scene, _ = soundfile.read(demo / "scene.wav", dtype="int16")
    path = demo / f"{minutes}-minutes.wav"
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for _ in range(minutes * 60 * RATE // len(scene)):
            file.write(scene)
    return path


def copies(recording: Path, count: int) -> list[Path]:
    paths = [recording.with_stem(f"{recording.stem}-{count}-{index}") for index in range(count)]
    for path in paths:
        path.hardlink_to(recording)
    return paths


def detection(demo: Path) -> None:
    model, audio = demo / "model.hkn", long_recording(demo, 20)
    network, card = read_network(model), copies(audio, 12)

    def detect(cores: int, *files: Path) -> float:
        return hearken("detect", model, *files, "--format", "csv", cores=cores).seconds

    print(f"detect, one core: {1200 / median(detect(1, audio) for _ in range(TURNS)):.0f} times real time")
    with one_core():
        paired(
            "speed over ONNX Runtime, frame by frame",
            lambda: detect(1, audio),
            lambda: peers.streamed_seconds(network, audio),
        )
        paired(
            "speed over ONNX Runtime, whole file",
            lambda: detect(1, audio),
            lambda: peers.whole_file_seconds(network, audio),
        )
    paired("speed of two cores over one", lambda: detect(2, *card), lambda: detect(1, *card))
    for minutes in [1, 600]:
        print(f"detect, {minutes} minutes: {hearken('detect', model, long_recording(demo, minutes)).megabytes:.1f} MB")


def training(demo: Path) -> None:
    network, rows = read_network(demo / "model.hkn"), read_table(demo / "train.tsv")
    clip_frames = soundfile.info(demo / rows[0]["filename"]).frames // network.hop

    def train(table: Path, epochs: int) -> float:
        return hearken("train", table, "-o", demo / "timed.hkn", "--epochs", epochs).seconds

    def torch_epochs(epochs: int) -> float:
        """A stream is two clips."""
        step = peers.training_seconds(network, STREAMS_IN_BATCH, 2 * clip_frames, 100)
        return step * epochs * len(rows) / (2 * STREAMS_IN_BATCH)

    table = demo / "train.tsv"
    paired(
        "speed of 100 epochs over PyTorch", lambda: train(table, 101) - train(table, 1), lambda: torch_epochs(100), 3
    )
    tenfold = [(path, row["event_labels"]) for row in rows for path in copies(demo / row["filename"], 10)]
    larger = write_table(demo / "tenfold.tsv", TAG_HEADER, tenfold)
    paired("time for ten times the audio, at 30 epochs", lambda: train(table, 30), lambda: train(larger, 30), 3)


def hundred_hours(demo: Path) -> None:
    rows = [(path, f"class {index % 10}") for index, path in enumerate(copies(long_recording(demo, 10), 600))]
    run = hearken("train", write_table(demo / "long.tsv", TAG_HEADER, rows), "-o", demo / "timed.hkn", "--epochs", 1)
    print(f"one epoch over 100 hours: {run.megabytes:.0f} MB, {run.seconds:.0f} s")


def main() -> None:
    parts = {"detection": detection, "training": training, "hundred-hours": hundred_hours}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    names = parser.parse_args().parts
    with tempfile.TemporaryDirectory() as scratch:
        hearken("demo", "--keep", Path(scratch) / "demo", "--classes", 11)
        for name in names:
            parts[name](Path(scratch) / "demo")


if __name__ == "__main__":
    main()
