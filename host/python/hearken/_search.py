"""Searches recordings for more of a sound, from as little as one example."""

import os
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._events import Events, events_of
from ._inputs import StrPath, news_to, path_of, paths_of, rate_of, whole_number


def find(
    project: StrPath,
    audio: StrPath | Iterable[StrPath],
    *,
    top: int = 20,
    label: str | None = None,
    embed: Callable[[NDArray[np.float32]], ArrayLike] | None = None,
    sample_rate: float | None = None,
    window_seconds: float | None = None,
    threads: int | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Events:
    """The stretches most worth your next answers, best first, as `hearken find` lists them.

    `project` is a project's folder or one recording of the sound, and `label` is the class to look for.
    `embed` is a larger model that lends its ears. It is given a row of samples from -1 to 1 for each window of
    `window_seconds` at `sample_rate`, and returns a row of numbers for each. Those are kept in the index, and later
    searches use them without `embed`. It is called on this thread.
    """
    if len({embed is None, sample_rate is None, window_seconds is None}) > 1:
        raise TypeError("give embed together with the sample_rate and window_seconds that it takes")
    inputs = [path_of(project), *paths_of(audio)]
    for path in inputs:
        # A missing file raises Python's usual error here.
        os.stat(path)
    windows = None if sample_rate is None or window_seconds is None else (rate_of(sample_rate), window_seconds)

    def embed_bytes(samples: bytes) -> bytes:
        assert embed and windows
        rows = np.frombuffer(samples, np.float32).reshape(-1, int(windows[0] * windows[1] + 0.5)).copy()
        vectors = np.asarray(embed(rows), np.float32)
        if vectors.ndim < 2 or len(vectors) != len(rows):
            raise ValueError(f"embed must return a row for each of {len(rows)} windows, not the shape {vectors.shape}")
        return vectors.tobytes()

    request = {
        "project": inputs[0],
        "audio": inputs[1:],
        "top": whole_number("top", top, 1, 10_000),
        "label": label,
        "windows": windows,
        "threads": None if threads is None else whole_number("threads", threads, 1, 1024),
    }
    found = _native.find(request, embed_bytes, news_to(progress))
    return Events(event for name, row in found for event in events_of([row], name))
