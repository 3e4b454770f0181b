"""Tells Home Assistant of the sounds that a Hearken model hears on an ESPHome microphone."""

import json
from collections.abc import Callable
from pathlib import Path

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import binary_sensor, event, microphone, sensor
from esphome.const import (
    CONF_BUFFER_DURATION,
    CONF_EVENT,
    CONF_ID,
    CONF_MICROPHONE,
    CONF_NAME,
    CONF_THRESHOLD,
    DEVICE_CLASS_DURATION,
    DEVICE_CLASS_SOUND,
    ENTITY_CATEGORY_DIAGNOSTIC,
    STATE_CLASS_TOTAL_INCREASING,
    UNIT_SECOND,
)
from esphome.types import ConfigType

DOMAIN = "hearken_model"
DEPENDENCIES = ["microphone"]
AUTO_LOAD = ["binary_sensor", "event", "sensor"]
MULTI_CONF = True

CONF_DROPPED_AUDIO = "dropped_audio"
CONF_SOUNDS = "sounds"

MODEL = json.loads(Path(__file__).with_name("model.json").read_text(encoding="utf-8"))

SoundDetector = cg.esphome_ns.namespace(DOMAIN).class_("SoundDetector", cg.Component)


def named(name: str, schema: cv.Schema) -> Callable[[object], ConfigType]:
    """Gives an entity this name, unless the configuration has another."""
    any_mapping = cv.Schema({}, extra=cv.ALLOW_EXTRA)
    return lambda config: schema({CONF_NAME: name, **any_mapping(config or {})})


SOUND_SCHEMA = binary_sensor.binary_sensor_schema(device_class=DEVICE_CLASS_SOUND).extend(
    {cv.Optional(CONF_THRESHOLD): cv.percentage}
)

DROPPED_AUDIO_SCHEMA = sensor.sensor_schema(
    unit_of_measurement=UNIT_SECOND,
    accuracy_decimals=2,
    device_class=DEVICE_CLASS_DURATION,
    state_class=STATE_CLASS_TOTAL_INCREASING,
    entity_category=ENTITY_CATEGORY_DIAGNOSTIC,
)

CONFIG_SCHEMA = cv.Schema(
    {
        cv.GenerateID(): cv.declare_id(SoundDetector),
        cv.Optional(CONF_MICROPHONE, default={}): microphone.microphone_source_schema(),
        cv.Optional(CONF_BUFFER_DURATION, default="500ms"): cv.All(
            cv.positive_time_period_milliseconds,
            cv.Range(min=cv.TimePeriod(milliseconds=100), max=cv.TimePeriod(seconds=10)),
        ),
        cv.Optional(CONF_EVENT, default={}): named("Sound", event.event_schema(event.Event, icon="mdi:ear-hearing")),
        cv.Optional(CONF_DROPPED_AUDIO, default={}): named("Dropped audio", DROPPED_AUDIO_SCHEMA),
        cv.Optional(CONF_SOUNDS, default={}): cv.Schema(
            {cv.Optional(sound["key"], default={}): named(sound["name"], SOUND_SCHEMA) for sound in MODEL["sounds"]}
        ),
    }
).extend(cv.COMPONENT_SCHEMA)

FINAL_VALIDATE_SCHEMA = cv.Schema(
    {
        cv.Required(CONF_MICROPHONE): microphone.final_validate_microphone_source_schema(
            DOMAIN, sample_rate=MODEL["sample_rate"]
        )
    },
    extra=cv.ALLOW_EXTRA,
)


async def to_code(config: ConfigType) -> None:
    source = await microphone.microphone_source_to_code(config[CONF_MICROPHONE])
    buffer_len = config[CONF_BUFFER_DURATION].total_milliseconds * MODEL["sample_rate"] // 1000
    detector = cg.new_Pvariable(config[CONF_ID], source, buffer_len)
    await cg.register_component(detector, config)

    classes = [sound["class"] for sound in MODEL["sounds"]]
    cg.add(detector.set_event(await event.new_event(config[CONF_EVENT], event_types=classes)))
    cg.add(detector.set_dropped_audio_sensor(await sensor.new_sensor(config[CONF_DROPPED_AUDIO])))
    for index, sound in enumerate(MODEL["sounds"]):
        own = config[CONF_SOUNDS][sound["key"]]
        cg.add(detector.set_sound_sensor(index, await binary_sensor.new_binary_sensor(own)))
        if CONF_THRESHOLD in own:
            cg.add(detector.set_threshold(index, own[CONF_THRESHOLD]))
