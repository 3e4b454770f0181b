"""Calls for each site and hour or day, with the columns of `hearken detect --summary`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ._events import frame_of

if TYPE_CHECKING:
    import pandas

_NUMBER_TYPES = {"hour": "Int64", "calls": "Int64", "minutes_recorded": "float64", "marked_wrong": "int64"}


@dataclass(frozen=True, kw_only=True, slots=True)
class SummaryRow:
    """One class at one site in one hour or day."""

    site: str
    date: str | None
    """As 2024-05-01, or None for recordings that do not say when they began."""
    hour: int | None
    event_label: str
    calls: int | None
    """Less those marked wrong. None if nothing was recorded."""
    minutes_recorded: float
    marked_wrong: int
    start: str | None
    """The hour's start in ISO 8601."""


class Summary(list[SummaryRow]):
    """A list of rows."""

    def to_pandas(self) -> pandas.DataFrame:
        """A frame in which calls are missing, not zero, where nothing was recorded."""
        return frame_of(self, SummaryRow, _NUMBER_TYPES)
