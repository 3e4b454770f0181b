"""Checks what callers hand in, and tells them what was wrong with it."""

import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import FrameType
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

StrPath: TypeAlias = str | os.PathLike[str]
Channel: TypeAlias = int | Literal["auto", "mix"]
Column: TypeAlias = str | int
Threshold: TypeAlias = float | Mapping[str, float] | None

MAX_CHANNELS = 64
# Float recorders go some way past 1, but not this far.
LOUDEST_FLOAT = 100
ENCODINGS = {"uint8": "u8", "int16": "s16", "int32": "s32", "float32": "f32", "float64": "f64"}

log = logging.getLogger("hearken")


class HearkenWarning(UserWarning):
    """Something was wrong with a recording or its labels, and the work went on."""


def warn(message: str) -> None:
    """Names the caller's line, however deep in this package the cause was found."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, HearkenWarning, stacklevel=level)


def news_to(progress: Callable[[str, int, int], object] | None) -> Callable[[str, str, int, int], None]:
    """Takes the news of long work: a note, a warning, or a stage with its steps so far and in all."""

    def on_news(kind: str, text: str, done: int, total: int) -> None:
        if kind == "note":
            log.info("%s", text)
        elif kind == "warning":
            warn(text)
        elif progress:
            progress(text, done, total)

    return on_news


def path_of(path: StrPath) -> str:
    return os.path.expanduser(os.fsdecode(path))


def paths_of(paths: StrPath | Iterable[StrPath]) -> list[str]:
    # Going through a frame would give the names of its columns.
    if hasattr(paths, "columns"):
        raise TypeError("give a frame's column of paths, or to train, dict(zip(frame.filename, frame.label))")
    return [path_of(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def cells_of(clips: Mapping[StrPath, str | Iterable[str] | None]) -> list[tuple[str, str]]:
    """Each recording, and its labels as a table's cell would hold them."""

    def is_missing(value: object) -> bool:
        # pandas has several values for an empty cell.
        return not isinstance(value, str) and str(value) in ("None", "nan", "<NA>")

    def cell(labels: object) -> str:
        if isinstance(labels, Iterable) and not isinstance(labels, str):
            return json.dumps([str(label) for label in labels if not is_missing(label)])
        return "" if is_missing(labels) else str(labels)

    return [(path_of(path), cell(labels)) for path, labels in clips.items()]


def columns_of(labels: Column | Iterable[Column] | None, **others: Column | None) -> dict[str, object]:
    """The columns as the command's flags would name them."""
    if others["end"] is not None and others["length"] is not None:
        raise ValueError("give end_column or length_column, not both")
    several = labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    named = {role: None if column is None else str(column) for role, column in others.items()}
    return {"labels": [str(column) for column in several if column is not None], **named}


def whole_number(name: str, value: float, least: int, most: int) -> int:
    if not (least <= value <= most and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value}")
    return int(value)


def rate_of(sample_rate: float) -> int:
    return whole_number("sample_rate", sample_rate, 1_000, 1_000_000)


def thresholds_of(threshold: Threshold, classes: Sequence[str]) -> list[float | None]:
    by_class = threshold if isinstance(threshold, Mapping) else dict.fromkeys(classes, threshold)
    for name, value in by_class.items():
        if name not in classes:
            raise ValueError(f"the model has no class {name!r}; its classes are {', '.join(classes)}")
        if value is not None and not 0 <= value <= 1:
            raise ValueError(f"a threshold must be from 0 to 1, not {value}")
    return [by_class.get(name) for name in classes]


def frames_of(samples: ArrayLike, channels: int | None = None) -> NDArray[Any]:
    """A row for each instant and a column for each channel, little-endian. `channels` is given if it is known."""
    frames = np.asarray(samples)
    if frames.dtype.kind == "f" and frames.dtype.name not in ENCODINGS:
        frames = frames.astype(np.float32)
    if frames.dtype.name not in ENCODINGS:
        raise TypeError(f"samples of {frames.dtype} have no usual full scale; give {', '.join(ENCODINGS)}")
    if frames.ndim == 1:
        frames = frames[:, np.newaxis]
    # librosa and torchaudio put the channels first.
    elif frames.ndim == 2 and (frames.shape[1] != channels if channels else frames.shape[1] > MAX_CHANNELS):
        frames = frames.T
    if frames.ndim != 2 or not 1 <= frames.shape[1] <= MAX_CHANNELS or channels not in (None, frames.shape[1]):
        wanted = channels or f"1 to {MAX_CHANNELS}"
        raise ValueError(f"samples must have the shape (samples, {wanted} channels), not {np.shape(samples)}")
    if frames.dtype.kind == "f" and frames.size:
        _check_floats(frames)
    return frames.astype(frames.dtype.newbyteorder("<"), copy=False)


def _check_floats(frames: NDArray[Any]) -> None:
    peak = max(frames.max(), -frames.min())
    if not np.isfinite(peak):
        warn("some samples are NaN or infinite, so they are heard as silence or as clicks")
        peak = np.abs(frames[np.isfinite(frames)]).max(initial=0)
    if peak > LOUDEST_FLOAT:
        raise ValueError("floats have a full scale of 1, and these go far past it; divide 16-bit values by 32768")


def floats_of(frames: NDArray[Any]) -> NDArray[np.float32]:
    floats = frames.astype(np.float32)
    if frames.dtype.kind == "u":
        floats -= 128
    if frames.dtype.kind != "f":
        floats /= 2.0 ** (8 * frames.itemsize - 1)
    return floats
