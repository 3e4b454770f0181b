"""A microphone for ESPHome's `host` platform that plays a file of raw 16-bit samples."""

import esphome.codegen as cg
import esphome.config_validation as cv
from esphome.components import audio, microphone
from esphome.const import CONF_FILE, CONF_ID, CONF_SAMPLE_RATE
from esphome.types import ConfigType

Recording = cg.esphome_ns.namespace("recording").class_("Recording", microphone.Microphone)


def state_limits(config: ConfigType) -> ConfigType:
    rate = config[CONF_SAMPLE_RATE]
    audio.set_stream_limits(32, 32, 1, 1, rate, rate)(config)
    return config


CONFIG_SCHEMA = cv.All(
    microphone.MICROPHONE_SCHEMA.extend({cv.GenerateID(): cv.declare_id(Recording), cv.Required(CONF_FILE): cv.string}),
    state_limits,
)


async def to_code(config: ConfigType) -> None:
    recording = cg.new_Pvariable(config[CONF_ID], config[CONF_FILE], config[CONF_SAMPLE_RATE])
    await microphone.register_microphone(recording, config)
