"""Trains with default flags, and counts sounds found and false alarms an hour in real everyday recordings.

The folder holds everyday/KIND/*.ogg, mono at 16 kHz, and a folder for each task. A task has sounds.tsv (clean
examples to find), leave-out.txt (patterns of the everyday files that may hold them) and train.tsv. Without the last,
it trains on the train.tsv of the data set of the same name beside the folder.
"""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import numpy as np
from product import RATE, SCREENING, Samples, hearken, read_audio, read_table, write_audio

FULL_SCALE = 32768
SITE_DECIBELS = (-55, -35)
MICROPHONE_DECIBELS = -70
SOUND_OVER_SITE_DECIBELS = 10
PLAYS = 3
LEAD_SECONDS = 5
LONGEST_SOUND_SECONDS = 7
SCENE_SECONDS = 14
# An alarm that goes on counts again after each stretch of this length.
ALARM_SECONDS = 10


@dataclass
class Event:
    file: str
    label: str
    onset: float
    offset: float
    confidence: float = 1.0


@dataclass
class Field:
    """Recordings with none of a task's sounds, and scenes with one each."""

    empty: Path
    hours: float
    scenes: Path
    planted: list[Event]


def at_level(samples: Samples, decibels: float) -> Samples:
    """The level is that of the louder half of the sound, in stretches of 50 ms."""
    stretch = min(RATE // 20, len(samples))
    powers = np.square(samples[: len(samples) // stretch * stretch]).reshape(-1, stretch).mean(axis=1)
    level = np.sqrt(powers[powers >= np.median(powers)].mean())
    return np.asarray(samples * FULL_SCALE * 10 ** (decibels / 20) / level)


def record(path: Path, samples: Samples, rng: np.random.Generator) -> None:
    write_audio(path, samples + rng.normal(0, FULL_SCALE * 10 ** (MICROPHONE_DECIBELS / 20), len(samples)))


def lay_out(task: Path, scratch: Path) -> Field:
    rng = np.random.default_rng(1)
    field = Field(scratch / "empty", 0.0, scratch / "scenes", [])
    field.empty.mkdir()
    field.scenes.mkdir()
    excluded = (task / "leave-out.txt").read_text(encoding="utf-8").split()
    sites = []
    for index, path in enumerate(sorted((task.parent / "everyday").glob("*/*.ogg"))):
        if not any(map(path.match, excluded)):
            decibels = rng.uniform(*SITE_DECIBELS)
            samples = at_level(read_audio(path)[0], decibels)
            record(field.empty / f"{index}.wav", samples, rng)
            field.hours += len(samples) / RATE / 3600
            sites += [(samples, decibels)] if len(samples) > SCENE_SECONDS * RATE else []
    for row in read_table(task / "sounds.tsv"):
        sound = read_audio(task / row["filename"])[0][: LONGEST_SOUND_SECONDS * RATE]
        for site in rng.choice(len(sites), PLAYS, replace=False):
            samples, decibels = sites[site]
            scene = np.roll(samples, -rng.integers(len(samples) - SCENE_SECONDS * RATE))[: SCENE_SECONDS * RATE]
            scene[LEAD_SECONDS * RATE :][: len(sound)] += at_level(sound, decibels + SOUND_OVER_SITE_DECIBELS)
            name = f"{len(field.planted)}.wav"
            record(field.scenes / name, scene, rng)
            field.planted.append(Event(name, row["event_labels"], LEAD_SECONDS, LEAD_SECONDS + len(sound) / RATE))
    return field


def events_in(model: Path, folder: Path, *flags: object) -> list[Event]:
    rows = map(json.loads, hearken("detect", model, folder, "--format", "jsonl", *flags).output.splitlines())
    return [Event(Path(r["filename"]).name, r["event_label"], r["onset"], r["offset"], r["confidence"]) for r in rows]


def is_found(sound: Event, events: list[Event]) -> bool:
    """The surest event that begins with the sound, or up to a second early, must have its name."""
    near = [
        e
        for e in events
        if e.file == sound.file and sound.onset - 1 < e.onset < sound.offset and e.offset > sound.onset
    ]
    return bool(near) and max(near, key=lambda event: event.confidence).label == sound.label


def measure(model: Path, field: Field, *flags: object) -> dict[str, float]:
    alarms = sum(1 + (event.offset - event.onset) // ALARM_SECONDS for event in events_in(model, field.empty, *flags))
    events = events_in(model, field.scenes, *flags)
    return {
        "found": mean(is_found(sound, events) for sound in field.planted),
        "false_alarms_per_hour": alarms / field.hours,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", help="which tasks to run (all)")
    parser.add_argument("--presets", nargs="+", default=["micro"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--keep", type=Path, help="a folder to keep the models in, and to reuse them from")
    parser.add_argument("--screening", action="store_true", help="use the threshold for screening archives")
    parser.add_argument("--least-found", type=float, default=0, help="fail below this mean")
    parser.add_argument("--most-alarms", type=float, default=np.inf, help="fail above this mean an hour")
    arguments = parser.parse_args()
    tasks = arguments.tasks or sorted(path.parent.name for path in arguments.data.glob("*/sounds.tsv"))
    if not tasks:
        raise SystemExit(f"no folder in {arguments.data} has a sounds.tsv")
    for task in tasks:
        own = arguments.data / task / "train.tsv"
        clips = own if own.exists() else arguments.data.resolve().parent / task / "train.tsv"
        with tempfile.TemporaryDirectory() as scratch:
            field = lay_out(arguments.data / task, Path(scratch))
            for preset in arguments.presets:
                runs = []
                for seed in arguments.seeds:
                    model = (arguments.keep or Path(scratch)) / f"{task}-{preset}-{seed}.hkn"
                    if not model.exists():
                        training = hearken("train", clips, "-o", model, "--preset", preset, "--seed", seed)
                        print(f"{training.output}trained in {training.seconds:.0f} s")
                    runs.append(measure(model, field, *(SCREENING if arguments.screening else ())))
                print(f"{task}, preset {preset}, in {field.hours:.1f} hours: the mean, then each run")
                means = {name: mean(run[name] for run in runs) for name in runs[0]}
                for name, value in means.items():
                    print(f"{name:26}{value:9.3f}  ", *(f"{run[name]:.3f}" for run in runs), flush=True)
                if means["found"] < arguments.least_found or means["false_alarms_per_hour"] > arguments.most_alarms:
                    raise SystemExit(f"{task} finds too little or raises too many false alarms")


if __name__ == "__main__":
    main()
