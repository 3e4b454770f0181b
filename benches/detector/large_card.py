"""Times `hearken find` on a card of many hours: the first run, which builds the index, and a later round.

The card is made of links to one hour of everyday recordings, as an AudioMoth's 48 kHz WAV files of ten minutes. Each
link is read and indexed on its own. The folder is `wild`, as wild.py reads it.
"""

import argparse
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from product import RATE, hearken, read_audio, read_table, write_audio
from rounds import children_seconds
from wild import at_level

CARD_RATE = 48_000
FILES_AN_HOUR = 6


def write_hour(wild: Path, folder: Path) -> list[Path]:
    recordings = (at_level(read_audio(path)[0], -40) for path in sorted(wild.glob("everyday/*/*.ogg")))
    hour = np.resize(np.concatenate(list(recordings)), 3600 * RATE)
    parts = (np.repeat(part, CARD_RATE // RATE) for part in np.split(hour, FILES_AN_HOUR))
    return [write_audio(folder / f"{index}.wav", part, CARD_RATE) for index, part in enumerate(parts)]


def search(project: Path, card: Path) -> tuple[float, float]:
    """Marks every candidate wrong. Gives the processor's seconds and the megabytes of memory."""
    before = children_seconds()
    run = hearken("find", project, card, "--top", 10, "--format", "jsonl")
    with (project / "marks.csv").open("a", encoding="utf-8") as marks:
        for row in map(json.loads, run.output.splitlines()):
            marks.write(f"{row['filename']},{row['onset']},{row['offset']},sought,wrong,\n")
    return children_seconds() - before, run.megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--example", type=Path, help="the sound to look for (the first take of the task dog)")
    arguments = parser.parse_args()
    dog = arguments.data / "dog"
    example = arguments.example or dog / read_table(dog / "train.tsv")[0]["filename"]
    with tempfile.TemporaryDirectory() as scratch:
        files = write_hour(arguments.data, Path(scratch))
        for hours in arguments.hours:
            project, card = Path(scratch, f"project-{hours}"), Path(scratch, f"card-{hours}")
            (project / "sought").mkdir(parents=True)
            card.mkdir()
            shutil.copy(example, project / "sought")
            for index in range(hours * FILES_AN_HOUR):
                os.link(files[index % FILES_AN_HOUR], card / f"{index}.wav")
            (first, first_memory), (later, later_memory) = search(project, card), search(project, card)
            index_bytes = sum(path.stat().st_size for path in (project / ".cache").rglob("*"))
            print(
                f"{hours} hours: the first run {hours * 3600 / first:.0f} times real time a core,",
                f"a later round {later:.1f} s, memory {max(first_memory, later_memory):.0f} MB,",
                f"index {index_bytes / 1e6 / hours:.1f} MB an hour",
                flush=True,
            )


if __name__ == "__main__":
    main()
