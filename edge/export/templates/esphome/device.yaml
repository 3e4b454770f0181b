# An {{chip}} with an INMP441 or ICS-43434 microphone. Join the microphone's L/R pin to ground.
esphome:
  name: {{host_name}}

esp32:
  variant: {{variant}}
  framework:
    type: esp-idf

logger:

# To encrypt the connection, add `encryption:` with your own `key:`.
api:
  # Batches keep only an entity's last state, and would hide a short sound.
  batch_delay: 0ms

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password

external_components:
  - source:
      type: local
      path: components

i2s_audio:
  i2s_bclk_pin: GPIO4  # SCK
  i2s_lrclk_pin: GPIO5  # WS

microphone:
  - platform: i2s_audio
    id: room_microphone
    i2s_din_pin: GPIO6  # SD
    adc_type: external
    channel: left
    bits_per_sample: 32bit
    sample_rate: {{sample_rate}}

hearken_model:
  microphone:
    microphone: room_microphone
    # 24 dB, as on Hearken's own boards. Without it, quiet sounds fall below 16 bits.
    gain_factor: 16
  # Each sound is a binary sensor. The thresholds shown are the model's own: raise one for fewer false alarms.
  sounds:
{{sounds}}
