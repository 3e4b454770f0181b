"""Trains with no flags on synthetic jobs of unusual shapes, and measures times on fresh scenes."""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from product import EVENT_HEADER, RATE, TAG_HEADER, Samples, coloured_noise, evaluate, hearken, write_audio, write_table

rng = np.random.default_rng(0)


def tone(seconds: float, hertz: float, glide: float = 0.0, overtones: int = 1) -> Samples:
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(hertz * rng.uniform(0.96, 1.04) * (1 + glide * time / seconds)) / RATE
    edges = np.minimum(np.minimum(time, seconds - time) / 0.004, 1)
    return np.asarray(edges * sum(np.sin(n * phase) / n for n in range(1, overtones + 1)))


CALLS: dict[str, Callable[[float], Samples]] = {
    "rise": lambda seconds: tone(seconds, 2000, 0.6),
    "fall": lambda seconds: tone(seconds, 3400, -0.4),
    "horn": lambda seconds: tone(seconds, 500, 0, 5),
    "hum": lambda seconds: tone(seconds, 110, 0, 12),
    "whine": lambda seconds: tone(seconds, 900, 0, 2),
}
COMMON = ["rise", "fall", "horn"]


@dataclass
class Scene:
    seconds: float
    sounds: list[tuple[str, float, float]] = field(default_factory=list)
    """Each sound's name, onset and length."""

    def render(self) -> Samples:
        mix = coloured_noise(rng, self.seconds, rng.uniform(-1.5, 0))
        for name, onset, length in self.sounds:
            sound, start = CALLS[name](length) * rng.uniform(1.5, 4), round(onset * RATE)
            mix[start : start + len(sound)] += sound[: len(mix) - start]
        return mix * rng.uniform(20, 300)


def calls(seconds: float, names: list[str], length: float = 0.4) -> Scene:
    slot = seconds / max(len(names), 1)
    return Scene(
        seconds, [(name, i * slot + rng.uniform(0.1, 0.9) * (slot - length), length) for i, name in enumerate(names)]
    )


def some(names: list[str], count: int) -> list[str]:
    return [names[index] for index in rng.integers(len(names), size=count)]


def quick_notes(index: int) -> Scene:
    starts = [(name, 2 * slot + rng.uniform(0.1, 0.8)) for slot, name in enumerate(some(COMMON, index % 3))]
    return Scene(4, [(name, start + 0.1 * note, 0.03) for name, start in starts for note in range(rng.integers(3, 10))])


def hum_excerpt(index: int) -> Scene:
    return Scene(20, [(name, 0, 20) for name in [[], ["hum"], ["whine"]][index % 3]])


def hum_inside(index: int) -> Scene:
    return calls(180, [[], ["hum"], ["whine"]][index % 3], rng.uniform(70, 160))


def any_length(index: int) -> Scene:
    """One class is heard only in the two long recordings, with a call every half minute."""
    if index < 2:
        return calls(3600 if index else 600, some(["horn", "rise"] if index else ["horn"], 120 if index else 20))
    return calls(0.25 if index % 2 else 10, some(["rise", "fall"], 1 if index % 5 else 0), 0.2)


def scenes(count: int, make: Callable[[int], Scene]) -> list[Scene]:
    return [make(index) for index in range(count)]


JOBS: dict[str, Callable[[], tuple[list[Scene], list[Scene]]]] = {
    "quick-notes": lambda: (scenes(60, quick_notes), scenes(30, quick_notes)),
    "hums-filling-clips": lambda: (scenes(24, hum_excerpt), [calls(600, ["hum", "whine"], 180) for _ in range(2)]),
    "hums-inside-clips": lambda: (scenes(12, hum_inside), [calls(600, ["hum", "whine"], 180) for _ in range(2)]),
    "one-class": lambda: (scenes(24, lambda i: calls(4, ["rise"] * (i % 3))), [calls(120, ["rise"] * 30)]),
    "any-length": lambda: (scenes(50, any_length), [calls(180, some(COMMON, 60), 0.3)]),
    "rare-class": lambda: (
        scenes(300, lambda i: calls(3, ["fall"] if i < 4 else some(["rise", "horn"], i % 3))),
        [calls(120, ["fall"] * 30)],
    ),
}


def run(job: str, folder: Path) -> str:
    tables = []
    for part, clips in zip(["train", "test"], JOBS[job](), strict=True):
        files = [write_audio(folder / f"{part}{index}.wav", clip.render()).name for index, clip in enumerate(clips)]
        tags = [
            (file, ",".join(sorted({sound[0] for sound in clip.sounds})))
            for file, clip in zip(files, clips, strict=True)
        ]
        tables.append(write_table(folder / f"{part}.tsv", TAG_HEADER, tags))
    times = [
        (file, on, on + length, name)
        for file, clip in zip(files, clips, strict=True)
        for name, on, length in clip.sounds
    ]
    training = hearken("train", tables[0], "-o", folder / "model.hkn")
    figures = evaluate(folder / "model.hkn", tables[1], write_table(folder / "events.tsv", EVENT_HEADER, times))
    return (
        f"{job:20} segment F1 {figures['segment_f1']:.2f}  onset F1 {figures['onset_f1']:.2f}  "
        f"{figures['found_events']} events for {figures['true_events']}  trained in {training.seconds:.0f} s"
    )


def main() -> None:
    global rng
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=", ".join(JOBS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder to keep each job's files in")
    arguments = parser.parse_args()
    for job in arguments.jobs:
        rng = np.random.default_rng(arguments.seed)
        with tempfile.TemporaryDirectory() as scratch:
            folder = (arguments.keep or Path(scratch)) / job
            folder.mkdir(parents=True, exist_ok=True)
            print(run(job, folder), flush=True)


if __name__ == "__main__":
    main()
