"""Learns a model from tagged recordings."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

from . import _native
from ._inputs import Channel, Column, StrPath, cells_of, columns_of, news_to, paths_of, rate_of, whole_number
from ._model import Model, Outlook


def train(
    clips: StrPath | Iterable[StrPath] | Mapping[StrPath, str | Iterable[str] | None],
    *,
    preset: Literal["tiny", "micro", "large", "paper"] = "micro",
    seed: int = 0,
    epochs: int | None = None,
    background: StrPath | Iterable[StrPath] = (),
    false_alarms_per_hour: float | None = None,
    sample_rate: float | None = None,
    low_hz: float | None = None,
    high_hz: float | None = None,
    frame_ms: float | None = None,
    channel: Channel | Literal["each"] = "auto",
    min_confidence: float = 0.5,
    label_column: Column | Iterable[Column] | None = None,
    file_column: Column | None = None,
    start_column: Column | None = None,
    end_column: Column | None = None,
    length_column: Column | None = None,
    threads: int | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Model:
    """Learns a model, as `hearken train` does, whose flags these arguments are named after.

    `clips` is a label table, a folder, a list of those, or a dictionary from each recording to its labels.
    Those are a list, or text as in a table's cell. A column is given by its name, or by its number from 1.
    `progress` is called with the name of a stage, its steps so far and its steps in all.
    """
    if not 0 <= min_confidence <= 1:
        raise ValueError(f"min_confidence must be from 0 to 1, not {min_confidence}")
    if hasattr(clips, "index") and hasattr(clips, "items") and not hasattr(clips, "columns"):
        # A pandas Series holds paths, or labels that are indexed by paths.
        cells = dict(clips.items())
        clips = cells if all(isinstance(key, str | os.PathLike) for key in cells) else list(cells.values())
    sources = cells_of(clips) if isinstance(clips, Mapping) else paths_of(clips)
    for source in sources:
        # A missing file raises Python's usual error here.
        os.stat(source if isinstance(source, str) else source[0])
    settings = {
        "preset": preset,
        "seed": whole_number("seed", seed, 0, 2**64 - 1),
        "epochs": None if epochs is None else whole_number("epochs", epochs, 1, 2**32 - 1),
        "sample_rate": None if sample_rate is None else rate_of(sample_rate),
        "low_hz": low_hz,
        "high_hz": high_hz,
        "frame_seconds": None if frame_ms is None else frame_ms / 1000,
        "background": _recordings_in(paths_of(background)),
        "false_alarms_per_hour": false_alarms_per_hour,
        "channel": str(channel),
        "min_confidence": min_confidence,
        "columns": columns_of(label_column, file=file_column, start=start_column, end=end_column, length=length_column),
        "threads": None if threads is None else whole_number("threads", threads, 1, 1024),
    }
    data, outlook = _native.train(sources, settings, news_to(progress))
    return Model(data, Outlook(**outlook) if outlook else None)


def _recordings_in(inputs: list[str]) -> list[str]:
    recordings = _native.list_recordings(inputs) if inputs else []
    for _, name, fault in recordings:
        if fault:
            raise ValueError(f"{name}: {fault}")
    return [str(path) for path, _, _ in recordings]
