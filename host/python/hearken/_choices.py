"""The keyword arguments that `Model.detect` and `Model.summary` share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta, tzinfo
from typing import TYPE_CHECKING, TypeAlias

from ._inputs import Channel, Threshold, thresholds_of, whole_number

if TYPE_CHECKING:
    from ._native import Choices

Zone: TypeAlias = str | tzinfo | None
Offset: TypeAlias = timedelta | float | str
"""A number is of seconds, and a text is as for `hearken detect --clock-offset`."""

MOST_THREADS = 1024


def choices_of(
    known_classes: Sequence[str],
    threshold: Threshold,
    channel: Channel,
    classes: str | Iterable[str] | None,
    timezone: Zone,
    recorder_timezone: Zone,
    clock_offset: Offset | Mapping[str, Offset] | None,
    threads: int | None,
) -> Choices:
    named = [] if classes is None else [classes] if isinstance(classes, str) else list(classes)
    if classes is not None and not named:
        raise ValueError("classes is empty; name some, or leave it out to get them all")
    return {
        "channel": str(channel),
        "thresholds": thresholds_of(threshold, known_classes),
        "classes": named,
        "timezone": None if timezone is None else str(timezone),
        "recorder_timezone": None if recorder_timezone is None else str(recorder_timezone),
        "clock_offsets": _offsets_of(clock_offset),
        "threads": None if threads is None else whole_number("threads", threads, 1, MOST_THREADS),
    }


def _offsets_of(offset: Offset | Mapping[str, Offset] | None) -> list[str]:
    if isinstance(offset, Mapping):
        return [f"{site}={text}" for site, own in offset.items() for text in _offsets_of(own)]
    if offset is None:
        return []
    return [str(offset.total_seconds() if isinstance(offset, timedelta) else offset)]
