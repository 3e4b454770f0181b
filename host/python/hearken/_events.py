"""Events, with the columns and the rounding of the command's tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

if TYPE_CHECKING:
    import pandas

    from ._native import Row

_NUMBER_TYPES = {"onset": float, "offset": float, "confidence": float, "low_hz": int, "high_hz": int}


@dataclass(frozen=True, kw_only=True, slots=True)
class Event:
    """A sound that was found."""

    filename: str | None
    """The recording, or None for an array."""
    onset: float
    """Seconds from the start of the recording."""
    offset: float
    event_label: str
    confidence: float
    """From 0 to 1."""
    low_hz: int
    high_hz: int
    time: str | None
    """The onset in ISO 8601, if the recording says when it began."""


class Events(list[Event]):
    """A list of events. Its slices and sums are `Events` too."""

    def __add__(self, other: list[Event]) -> Events:  # type: ignore[override]
        return Events([*self, *other])

    @overload
    def __getitem__(self, index: SupportsIndex) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> Events: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Event | Events:
        return Events(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each event. Unlike `pandas.DataFrame(events)`, it has its columns even when it has no rows."""
        return frame_of(self, Event, _NUMBER_TYPES)


def frame_of(rows: Sequence[object], kind: type[Any], number_types: Mapping[str, Any]) -> pandas.DataFrame:
    import pandas

    columns = {field.name: [getattr(row, field.name) for row in rows] for field in fields(kind)}
    return pandas.DataFrame(columns, dtype=object).infer_objects().astype(number_types)


def events_of(rows: Iterable[Row], filename: str | None = None) -> Events:
    return Events(
        Event(
            filename=filename,
            onset=round(row["onset"], 3),
            offset=round(row["offset"], 3),
            event_label=row["event_label"],
            confidence=round(row["confidence"], 3),
            low_hz=row["low_hz"],
            high_hz=row["high_hz"],
            time=row["time"],
        )
        for row in rows
    )
