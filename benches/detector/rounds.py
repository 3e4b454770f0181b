"""Starts from one example, answers five rounds of `hearken find` as a listener would, and judges the final model.

The folder holds `wild`, as wild.py reads it, and `birds`, with audio/, and tags and timed labels for `train` and
`test`. A task is a folder of the first or a class of the second.
"""

import argparse
import csv
import json
import os
import resource
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean

import numpy as np
from product import RATE, Samples, hearken, read_audio, read_table, write_audio
from wild import ALARM_SECONDS, SITE_DECIBELS, Event, at_level, events_in, record

TASKS = ("dog", "word", "rooster", "sneeze", "Turmer_call", "Ptehey_song", "Lusmeg_call", "Oriori_song")
LABEL = "sought"
ROUNDS = 5
ANSWERS = 10
LONGEST_SECONDS = 5
RECORDING_SECONDS = 30
MOST_PLANTED = 20
ONSET_TOLERANCE_SECONDS = 0.2


@dataclass
class Card:
    folder: Path
    sounds: list[Event] = field(default_factory=list)


def plant(card: Card, sites: list[Samples], sounds: list[tuple[Samples, float]], rng: np.random.Generator) -> Card:
    """Each sound goes into a recording of its own, so many decibels above it."""
    card.folder.mkdir()
    guests = dict(zip(rng.permutation(len(sites)).tolist(), sounds, strict=False))
    for index, site in enumerate(sites):
        samples, name = site.copy(), f"{index}.wav"
        if index in guests:
            sound, above = guests[index]
            onset = rng.uniform(2, RECORDING_SECONDS - LONGEST_SECONDS - 3)
            decibels = 20 * np.log10(site.std() / at_level(site, 0).std())
            samples[round(onset * RATE) :][: len(sound)] += at_level(sound, decibels + above)
            card.sounds.append(Event(name, LABEL, onset, onset + len(sound) / RATE))
        record(card.folder / name, samples, rng)
    return card


def everyday_cards(task: Path, example: Path, scratch: Path, seed: int) -> tuple[Card, Card]:
    """One to search, and one with other sounds and other half minutes, on which the model is judged."""
    rng = np.random.default_rng(seed)
    excluded = (task / "leave-out.txt").read_text(encoding="utf-8").split()
    sites: list[Samples] = []
    for path in sorted((task.parent / "everyday").glob("*/*.ogg")):
        if not any(map(path.match, excluded)):
            samples, length = at_level(read_audio(path)[0], rng.uniform(*SITE_DECIBELS)), RECORDING_SECONDS * RATE
            whole = samples[: len(samples) // length * length].reshape(-1, length)
            sites += [site for site in whole if site.std() > 3]
    takes = read_table(task / "train.tsv")
    shutil.copy(task / takes[seed % len(takes)]["filename"], example)
    sounds = [
        read_audio(task / row["filename"])[0][: LONGEST_SECONDS * RATE] for row in read_table(task / "sounds.tsv")
    ]
    count = min(MOST_PLANTED, len(sounds) // 2)
    searched = [(sound, rng.uniform(5, 15)) for sound in sounds[:count]]
    judged = [(sound, 10.0) for sound in sounds[-count:]] * 3
    return plant(Card(scratch / "card"), sites[::2], searched, rng), plant(
        Card(scratch / "later"), sites[1::2], judged, rng
    )


def bird_card(birds: Path, species: str, example: Path, scratch: Path, seed: int) -> Card:
    """The example is a call of about the usual length. Its recording stays off the card."""
    rows = [row for split in ("train", "test") for row in read_table(birds / f"{split}-events.tsv")]
    own = [row for row in rows if row["event_label"] == species]
    calls = [Event(Path(row["filename"]).name, LABEL, float(row["onset"]), float(row["offset"])) for row in own]
    if not calls:
        raise SystemExit(f"{species} is neither a task of wild nor a class of birds")
    first = sorted(calls, key=lambda call: (call.offset - call.onset, call.file))[(len(calls) // 2 + seed) % len(calls)]
    samples, rate = read_audio(birds / "audio" / first.file)
    cut = samples[max(0, round((first.onset - 0.25) * rate)) : round((first.offset + 0.25) * rate)]
    write_audio(example / "first.wav", cut, rate)
    card = Card(scratch / "card", [call for call in calls if call.file != first.file])
    card.folder.mkdir()
    timed = {call.file for call in card.sounds}
    for row in (row for split in ("train", "test") for row in read_table(birds / f"{split}.tsv")):
        path = birds / row["filename"]
        # Where the species is tagged and not timed, no answer could be given.
        if path.name in timed or species not in row["event_labels"].split(","):
            shutil.copy(path, card.folder)
    return card


def is_right(candidate: Event, card: Card) -> bool:
    def overlaps_by_half(sound: Event) -> bool:
        shared = min(sound.offset, candidate.offset) - max(sound.onset, candidate.onset)
        return 2 * shared >= min(sound.offset - sound.onset, candidate.offset - candidate.onset)

    return any(overlaps_by_half(sound) for sound in card.sounds if sound.file == candidate.file)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def answer_rounds(project: Path, card: Card) -> dict[str, float]:
    marks: list[Sequence[object]] = [("filename", "onset", "offset", "event_label", "verdict", "correct_label")]
    reached, seconds = set(), []
    for _ in range(ROUNDS):
        before = children_seconds()
        lines = hearken("find", project, card.folder, "--top", ANSWERS, "--format", "jsonl").output.splitlines()
        seconds.append(children_seconds() - before)
        for row in map(json.loads, lines):
            candidate = Event(Path(row["filename"]).name, LABEL, row["onset"], row["offset"])
            verdict = "right" if is_right(candidate, card) else "wrong"
            if verdict == "right":
                reached.add(candidate.file)
            path = os.path.relpath(card.folder / candidate.file, project)
            marks.append((path, candidate.onset, candidate.offset, LABEL, verdict, ""))
        with (project / "marks.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(marks)
    return {"reached": len(reached) / len({sound.file for sound in card.sounds}), "round_seconds": mean(seconds[1:])}


def judge_sounds(events: list[Event], card: Card) -> dict[str, float]:
    def is_at(event: Event, sound: Event) -> bool:
        return event.file == sound.file and sound.onset - 1 < event.onset < sound.offset and event.offset > sound.onset

    false = [event for event in events if not any(is_at(event, sound) for sound in card.sounds)]
    hours = len(list(card.folder.iterdir())) * RECORDING_SECONDS / 3600
    return {
        "found": mean(any(is_at(event, sound) for event in events) for sound in card.sounds),
        "false_alarms_per_hour": sum(1 + (event.offset - event.onset) // ALARM_SECONDS for event in false) / hours,
    }


def judge_calls(events: list[Event], card: Card) -> dict[str, float]:
    """An event stands for one call at most."""
    unused, matched = sorted(events, key=lambda event: event.onset), 0
    for call in sorted(card.sounds, key=lambda call: call.onset):
        near = (e for e in unused if e.file == call.file and abs(e.onset - call.onset) <= ONSET_TOLERANCE_SECONDS)
        if event := next(near, None):
            unused.remove(event)
            matched += 1
    return {"calls_f1": 2 * matched / (len(events) + len(card.sounds))}


def play(data: Path, task: str, seed: int, lend: Callable[[Path, Path], None] | None, train: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        project, model = scratch / "project", scratch / "model.hkn"
        (project / LABEL).mkdir(parents=True)
        if (data / "wild" / task).exists():
            card, later = everyday_cards(data / "wild" / task, project / LABEL, scratch, seed)
        else:
            card = later = bird_card(data / "birds", task, project / LABEL, scratch, seed)
        if lend:
            lend(project, card.folder)
        figures = answer_rounds(project, card)
        if train:
            hearken("train", project, "-o", model)
            figures |= (judge_calls if later is card else judge_sounds)(events_in(model, later.folder), later)
        return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", default=TASKS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="each starts from another example")
    parser.add_argument("--birdnet", action="store_true", help="lend BirdNET's ears; see lent_birdnet.py")
    parser.add_argument("--no-model", action="store_true", help="measure the search alone")
    parser.add_argument("--least-reached", type=float, default=0, help="fail below this mean")
    arguments = parser.parse_args()
    lend = None
    if arguments.birdnet:
        import lent_birdnet

        lend = lent_birdnet.lend
    kinds: dict[str, list[dict[str, float]]] = {}
    for task in arguments.tasks:
        for seed in arguments.seeds:
            figures = play(arguments.data, task, seed, lend, not arguments.no_model)
            kinds.setdefault("everyday" if (arguments.data / "wild" / task).exists() else "birds", []).append(figures)
            print(f"{task}, seed {seed}:", *(f"{name} {value:.2f}" for name, value in figures.items()), flush=True)
    for kind, runs in kinds.items():
        print(f"mean of {kind}:", *(f"{name} {mean(run[name] for run in runs):.2f}" for name in runs[0]))
        if mean(run["reached"] for run in runs) < arguments.least_reached:
            raise SystemExit(f"the search reaches too few recordings of {kind}")


if __name__ == "__main__":
    main()
