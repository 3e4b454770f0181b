"""Calls that worked with the first released package still fit. Mend the package, and leave these lines as they are."""

import dataclasses
import inspect

import hearken
import pytest
from hearken import Event, Events, Model, Outlook, Scores, Stream

TRAINING_KEYWORDS = (
    "preset seed epochs background false_alarms_per_hour sample_rate low_hz high_hz frame_ms channel min_confidence "
    "threads progress"
)


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (hearken.train, "clips", TRAINING_KEYWORDS),
        (Model, "data outlook", ""),
        (Model.load, "path", ""),
        (Model.save, "self path", ""),
        (Model.__bytes__, "self", ""),
        (Model.detect, "self audio sample_rate", "threshold channel"),
        (Model.scores, "self audio sample_rate", "channel"),
        (Model.stream, "self sample_rate channels", "threshold channel"),
        (Stream.push, "self samples", ""),
        (Stream.finish, "self", ""),
        (Events.to_pandas, "self", ""),
        (Scores.to_pandas, "self", ""),
    ],
)
def test_functions_keep_their_arguments(function, positional, keywords):
    signature, positional = inspect.signature(function), positional.split()
    bound = signature.bind(*positional, **dict.fromkeys(keywords.split()))
    assert [bound.arguments[name] for name in positional] == positional


@pytest.mark.parametrize(
    ("record", "names"),
    [
        (Event, "filename onset offset event_label confidence low_hz high_hz time"),
        (Outlook, "found found_by_class false_alarms_per_hour background_alarms_per_hour"),
        (Scores, "classes times values clip"),
    ],
)
def test_records_keep_their_fields_in_order(record, names):
    names = names.split()
    assert [field.name for field in dataclasses.fields(record)][: len(names)] == names
    record(**dict.fromkeys(names))


def test_other_names_are_kept():
    for name in ["classes", "thresholds", "sample_rate", "frame_seconds"]:
        assert isinstance(getattr(Model, name), property)
    assert isinstance(Stream.sounding, property)
    assert issubclass(hearken.HearkenWarning, Warning)
    assert isinstance(hearken.__version__, str)
