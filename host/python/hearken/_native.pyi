from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

VERSION: str

class Row(TypedDict):
    onset: float
    offset: float
    event_label: str
    confidence: float
    low_hz: int
    high_hz: int
    time: str | None

class Scanned(TypedDict):
    events: list[Row]
    frames: bytes
    clip_scores: list[float]
    warnings: list[str]
    notes: list[str]

class Choices(TypedDict):
    channel: str
    thresholds: list[float | None]
    classes: list[str]
    timezone: str | None
    recorder_timezone: str | None
    clock_offsets: list[str]
    threads: int | None

class Model:
    def __init__(self, data: bytes, /) -> None: ...
    @staticmethod
    def load(path: str) -> Model: ...
    def save(self, path: str) -> None: ...
    def to_bytes(self) -> bytes: ...
    def classes(self) -> list[str]: ...
    def thresholds(self) -> list[float]: ...
    def sample_rate(self) -> int: ...
    def frame_samples(self) -> int: ...
    def reported_classes(self, choices: Choices) -> list[str]: ...
    def detect(
        self, inputs: Sequence[str], is_one_recording: bool, choices: Choices, on_news: Callable[[str, str], None]
    ) -> list[tuple[str, list[Row]]]: ...
    def summary(
        self,
        inputs: Sequence[str],
        is_one_recording: bool,
        choices: Choices,
        counting: Mapping[str, object],
        on_news: Callable[[str, str], None],
    ) -> list[dict[str, Any]]: ...
    def scan(
        self,
        audio: str | Path | tuple[bytes, int, int, str],
        channel: str,
        thresholds: Sequence[float | None],
        with_scores: bool,
    ) -> Scanned: ...

class Stream:
    def __init__(
        self, model: Model, rate: int, channels: int, channel: str, thresholds: Sequence[float | None]
    ) -> None: ...
    def push(self, floats: bytes, /) -> list[Row]: ...
    def finish(self) -> list[Row]: ...
    def sounding(self) -> list[int]: ...

def find(
    request: Mapping[str, object], embed: Callable[[bytes], bytes], on_news: Callable[[str, str, int, int], None]
) -> list[tuple[str, Row]]: ...
def list_recordings(inputs: Sequence[str]) -> list[tuple[Path, str, str | None]]: ...
def run_command(arguments: Sequence[str]) -> int: ...
def train(
    clips: Sequence[str] | Sequence[tuple[str, str]],
    settings: Mapping[str, object],
    on_news: Callable[[str, str, int, int], None],
) -> tuple[bytes, dict[str, Any] | None]: ...
