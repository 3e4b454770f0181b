# Two models share one microphone. check.py fills in the substitutions, and adds the second model.
esphome:
  name: hearken-check

host:

logger:

mdns:
  disabled: true

api:
  port: ${port}
  batch_delay: 0ms

external_components:
  - source: {type: local, path: components}

microphone:
  - platform: recording
    id: player
    file: ${recording}
    sample_rate: ${sample_rate}

button:
  - platform: template
    name: Play
    on_press:
      - lambda: id(player).play();
  - platform: template
    name: Flood
    on_press:
      - lambda: id(player).flood(${flood_seconds});

hearken_plain:
  microphone: {microphone: player, gain_factor: 16}
  buffer_duration: ${buffer_seconds}s
