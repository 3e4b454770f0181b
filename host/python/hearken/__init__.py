"""Learn sounds from tagged recordings, and find them with their times.

model = hearken.train("sounds/")
events = model.detect("dawn.wav").to_pandas()
"""

from ._events import Event, Events
from ._inputs import HearkenWarning
from ._model import Model, Outlook, Scores
from ._native import VERSION as __version__
from ._search import find
from ._stream import Stream
from ._summary import Summary, SummaryRow
from ._training import train

__all__ = [
    "Event",
    "Events",
    "HearkenWarning",
    "Model",
    "Outlook",
    "Scores",
    "Stream",
    "Summary",
    "SummaryRow",
    "__version__",
    "find",
    "train",
]
