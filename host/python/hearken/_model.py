"""A model, and what it makes of recordings and arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._choices import Offset, Zone, choices_of
from ._events import Events, events_of
from ._inputs import (
    ENCODINGS,
    Channel,
    StrPath,
    Threshold,
    frames_of,
    log,
    path_of,
    paths_of,
    rate_of,
    thresholds_of,
    warn,
)
from ._stream import Stream
from ._summary import Summary, SummaryRow

if TYPE_CHECKING:
    import pandas

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".jsonl")


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What training expects of a model. Real places can give several times as many false alarms."""

    found: float | None
    """The share of held-out sounds that were found over made-up everyday sound, or None if too few were held out."""
    found_by_class: dict[str, float | None]
    false_alarms_per_hour: float
    """In made-up everyday sound."""
    background_alarms_per_hour: float | None
    """In the part of the background recordings that was held out."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores:
    """How sure a model is of each class, from 0 to 1."""

    classes: tuple[str, ...]
    times: NDArray[np.float64]
    """The start of each frame, in seconds."""
    values: NDArray[np.float32]
    """A row for each frame and a column for each class."""
    clip: dict[str, float]
    """Whether the recording holds each class at all, as `hearken tag` gives it."""

    def to_pandas(self) -> pandas.DataFrame:
        """The frames' scores, indexed by their times."""
        import pandas

        return pandas.DataFrame(self.values, pandas.Index(self.times, name="time"), list(self.classes))


class Model:
    """Sounds that have been learned. It never changes, so threads may share it, and it can be pickled."""

    def __init__(self, data: bytes, outlook: Outlook | None = None) -> None:
        """Takes the bytes of a model file."""
        if isinstance(data, str | os.PathLike):
            raise TypeError("to read a model file, call Model.load(path)")
        self._native = _native.Model(bytes(data))
        self.outlook = outlook
        """Set by `train`. A model file does not keep it."""

    @classmethod
    def load(cls, path: StrPath) -> Model:
        """Reads a `.hkn` file."""
        return cls(_native.Model.load(path_of(path)).to_bytes())

    def save(self, path: StrPath) -> None:
        """Writes a `.hkn` file, which the command and the boards take too."""
        self._native.save(path_of(path))

    def __bytes__(self) -> bytes:
        return self._native.to_bytes()

    def __reduce__(self) -> tuple[type[Model], tuple[bytes, Outlook | None]]:
        return type(self), (bytes(self), self.outlook)

    def __repr__(self) -> str:
        return f"<hearken.Model of {list(self.classes)} at {self.sample_rate} Hz>"

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self._native.classes())

    @property
    def thresholds(self) -> dict[str, float]:
        """The confidence from which each class is reported."""
        return dict(zip(self.classes, self._native.thresholds(), strict=True))

    @property
    def sample_rate(self) -> int:
        """In hertz. Audio at another rate is resampled."""
        return self._native.sample_rate()

    @property
    def frame_seconds(self) -> float:
        """The step of onsets, offsets and scores."""
        return self._native.frame_samples() / self.sample_rate

    def detect(
        self,
        audio: StrPath | Iterable[StrPath] | ArrayLike,
        sample_rate: float | None = None,
        *,
        threshold: Threshold = None,
        channel: Channel = "auto",
        classes: str | Iterable[str] | None = None,
        timezone: Zone = None,
        recorder_timezone: Zone = None,
        clock_offset: Offset | Mapping[str, Offset] | None = None,
        threads: int | None = None,
    ) -> Events:
        """Finds the model's sounds in a recording, a folder, a table, a list of those, or an array at `sample_rate`.

        `threshold` replaces the model's own: one for all classes, or a dictionary for some. `channel` counts from 1.
        Times are given in `timezone`; `recorder_timezone` is for recordings that state none. `clock_offset` is added
        to the recorders' times: one for all, or a dictionary by folder or recorder's id.
        One recording that cannot be read is an error. Among several it is a warning, and the rest go on.
        """
        choices = choices_of(
            self.classes, threshold, channel, classes, timezone, recorder_timezone, clock_offset, threads
        )
        if isinstance(audio, Iterator):
            audio = list(audio)
        if _is_several(audio, sample_rate):
            found = self._native.detect(paths_of(cast("StrPath | Iterable[StrPath]", audio)), False, choices, _tell)
            return Events(event for name, rows in found for event in events_of(rows, name))
        name, source = _source_of(audio, sample_rate)
        if name is not None:
            found = self._native.detect([name], True, choices, _tell)
            return events_of((row for _, rows in found for row in rows), name)
        reported = self._native.reported_classes(choices)
        rows = self._scan(source, name, channel, choices["thresholds"])["events"]
        return events_of(row for row in rows if row["event_label"] in reported)

    def summary(
        self,
        audio: StrPath | Iterable[StrPath],
        *,
        by: Literal["hour", "day"] = "hour",
        site: Literal["folder", "recorder"] = "folder",
        marks: StrPath | None = None,
        threshold: Threshold = None,
        channel: Channel = "auto",
        classes: str | Iterable[str] | None = None,
        timezone: Zone = None,
        recorder_timezone: Zone = None,
        clock_offset: Offset | Mapping[str, Offset] | None = None,
        threads: int | None = None,
    ) -> Summary:
        """Counts calls for each site and hour or day, as `hearken detect --summary` does.

        Events marked wrong in `marks`, a project's folder or a table of marks, are left out. The other choices
        are those of `detect`.
        """
        choices = choices_of(
            self.classes, threshold, channel, classes, timezone, recorder_timezone, clock_offset, threads
        )
        is_one = isinstance(audio, str | os.PathLike) and not _is_several(audio, None)
        counting = {"by": by, "site": site, "marks": None if marks is None else path_of(marks)}
        rows = self._native.summary(paths_of(audio), is_one, choices, counting, _tell)
        return Summary(SummaryRow(**row) for row in rows)

    def scores(
        self, audio: StrPath | ArrayLike, sample_rate: float | None = None, *, channel: Channel = "auto"
    ) -> Scores:
        """Scores each frame of a recording, or of an array at `sample_rate`."""
        name, source = _source_of(audio, sample_rate)
        scanned = self._scan(source, name, channel, [], with_scores=True)
        values = np.frombuffer(scanned["frames"], np.float32).reshape(-1, len(self.classes)).copy()
        return Scores(
            classes=self.classes,
            times=np.arange(len(values), dtype=np.float64) * self._native.frame_samples() / self.sample_rate,
            values=values,
            clip=dict(zip(self.classes, scanned["clip_scores"], strict=True)),
        )

    def stream(
        self,
        sample_rate: float | None = None,
        channels: int = 1,
        *,
        threshold: Threshold = None,
        channel: Channel = "auto",
    ) -> Stream:
        """Starts listening to samples that arrive in blocks, at the model's rate unless another is given."""
        rate = self.sample_rate if sample_rate is None else rate_of(sample_rate)
        return Stream(self._native, rate, channels, channel, thresholds_of(threshold, self.classes))

    def _scan(
        self,
        source: str | Path | tuple[bytes, int, int, str],
        name: str | None,
        channel: Channel,
        thresholds: list[float | None],
        with_scores: bool = False,
    ) -> _native.Scanned:
        scanned = self._native.scan(source, str(channel), thresholds, with_scores)
        for note in scanned["notes"]:
            log.info("%s: %s", name or "the samples", note)
        is_empty_array = isinstance(source, tuple) and not source[0]
        for warning in [] if is_empty_array else scanned["warnings"]:
            warn(f"{name or 'the samples'}: {warning}")
        return scanned


def _tell(kind: str, text: str) -> None:
    if kind == "warning":
        warn(text)
    else:
        log.info("%s", text)


def _is_several(audio: object, sample_rate: float | None) -> bool:
    if sample_rate is not None:
        return False
    if isinstance(audio, str | os.PathLike):
        return os.path.isdir(path_of(audio)) or path_of(audio).lower().endswith(TABLE_ENDINGS)
    is_numeric = getattr(getattr(audio, "dtype", None), "kind", "O") in "fiu"
    return not is_numeric and isinstance(audio, Iterable) and all(isinstance(it, str | os.PathLike) for it in audio)


def _source_of(audio: Any, sample_rate: float | None) -> tuple[str | None, str | tuple[bytes, int, int, str]]:
    """The name for its events, and what the detector reads."""
    if isinstance(audio, str | os.PathLike):
        if sample_rate is not None:
            raise TypeError("sample_rate is for arrays; a recording says its own")
        return path_of(audio), path_of(audio)
    if sample_rate is None:
        raise TypeError("give a recording's path, or an array with its sample_rate")
    frames = frames_of(audio)
    return None, (frames.tobytes(), rate_of(sample_rate), frames.shape[1], ENCODINGS[frames.dtype.name])
