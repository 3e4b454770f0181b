"""Checks the exported component with the real ESPHome. `scripts/check-esphome` runs it.

usage: check.py HEARKEN MODEL RECORDING, where the recording is a mono 16-bit WAV file at the model's rate
"""

import asyncio
import json
import os
import re
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import wave
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import aioesphomeapi as api
import esphome

HERE = Path(__file__).parent
BUFFER_SECONDS = 4
FLOOD_SECONDS = 5
ODD_THRESHOLD = 0.9
ODD_NAMES = ['no "${port}" */ \\ %s', "кот", "пёс", "None", "7", "a/b", "a b", "on"]
PATIENCE_SECONDS = 120


class Sound(NamedTuple):
    onset: float
    offset: float
    confidence: float
    label: str


def run(*command: object) -> str:
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def run_esphome(*arguments: object) -> str:
    return run(sys.executable, "-m", "esphome", *arguments)


def with_odd_names(model: bytes, classes: list[str]) -> bytes:
    """The same model, with names that ESPHome, YAML or C could take for something else."""

    def stored(names: list[str]) -> bytes:
        text = "\n".join(names).encode()
        return bytes([len(text)] if len(text) < 128 else [len(text) % 128 + 128, len(text) // 128]) + text

    odd = (ODD_NAMES + [f"odd {number}" for number in range(len(classes))])[: len(classes)]
    body = model[14:].replace(stored(classes), stored(odd))
    assert body != model[14:]
    return model[:6] + struct.pack("<II", len(body), zlib.crc32(body)) + body


def detect(hearken: str, model: Path, recording: Path, *flags: object) -> list[Sound]:
    rows = map(json.loads, run(hearken, "detect", model, recording, "--format", "jsonl", *flags).splitlines())
    return sorted(Sound(row["onset"], row["offset"], row["confidence"], row["event_label"]) for row in rows)


def check_examples(folder: Path, rate: int) -> None:
    for example in ["plain-esp32-s3.yaml", "plain-esp32-c3.yaml", "odd-esp32-s3.yaml"]:
        run_esphome("compile", "--only-generate", folder / example)
    print("The configurations for an ESP32-S3 and a C3 pass `esphome compile --only-generate`.")

    wrong = folder / "wrong.yaml"
    wrong.write_text((folder / "plain-esp32-s3.yaml").read_text().replace(f"rate: {rate}", f"rate: {2 * rate}"))
    try:
        run_esphome("config", wrong)
    except RuntimeError as refusal:
        assert f"requires a {rate} sample rate" in str(refusal), refusal
    else:
        raise AssertionError("a microphone at the wrong rate was accepted")
    print("A microphone at another rate is refused.")


def add_host_components(components: Path) -> None:
    """`microphone` needs `audio`, which is for the ESP32 alone, so a copy without the ESP32's parts stands in."""
    shutil.copytree(HERE / "components", components, dirs_exist_ok=True)
    installed, audio = Path(esphome.__file__).parent / "components/audio", components / "audio"
    audio.mkdir()
    for name in ["audio.h", "audio.cpp"]:
        shutil.copy(installed / name, audio)
    source = (installed / "__init__.py").read_text().replace("cv.only_on_esp32,", "")
    (audio / "__init__.py").write_text(source + "\nAUTO_LOAD = []\nasync def to_code(config): pass\n")


def build_for_host(folder: Path, rate: int, port: int) -> Path:
    add_host_components(folder / "components")
    keys = [sound["key"] for sound in json.loads((folder / "components/hearken_odd/model.json").read_text())["sounds"]]
    additions = {
        "substitutions": {
            "port": port,
            "recording": str(folder / "recording.raw"),
            "sample_rate": rate,
            "buffer_seconds": BUFFER_SECONDS,
            "flood_seconds": FLOOD_SECONDS,
        },
        "hearken_odd": {
            "microphone": {"microphone": "player", "gain_factor": 16},
            "buffer_duration": f"{BUFFER_SECONDS}s",
            "event": {"name": "Odd sound"},
            "dropped_audio": {"name": "Odd dropped audio"},
            "sounds": {key: {"threshold": ODD_THRESHOLD} for key in keys},
        },
    }
    lines = [f"{key}: {json.dumps(value)}\n" for key, value in additions.items()]
    (folder / "host.yaml").write_text((HERE / "host.yaml").read_text() + "".join(lines))
    run_esphome("compile", folder / "host.yaml")
    return next(path for path in (folder / ".esphome/build/hearken-check").rglob("program") if path.is_file())


class HomeAssistant:
    """Receives what Home Assistant would."""

    def __init__(self, port: int) -> None:
        self.client = api.APIClient("127.0.0.1", port, None)
        self.names: dict[int, str] = {}
        self.states: list[Any] = []
        self.log: list[str] = []

    async def connect(self) -> None:
        for _ in range(PATIENCE_SECONDS):
            try:
                await self.client.connect(login=True)
                break
            except api.APIConnectionError:
                await asyncio.sleep(1)
        entities, _ = await self.client.list_entities_services()
        self.names = {entity.key: entity.name for entity in entities}
        self.client.subscribe_states(self.states.append)
        self.client.subscribe_logs(lambda line: self.log.append(line.message.decode()), api.LogLevel.LOG_LEVEL_DEBUG)
        await self.until(lambda: bool(self.states_of("Odd dropped audio")))

    async def until(self, holds: Callable[[], bool]) -> None:
        for _ in range(10 * PATIENCE_SECONDS):
            if holds():
                # Anything more that is on its way must come too.
                return await asyncio.sleep(2)
            await asyncio.sleep(0.1)
        raise TimeoutError("\n".join(self.log))

    def press(self, button: str) -> None:
        self.states.clear()
        self.log.clear()
        self.client.button_command(next(key for key, name in self.names.items() if name == button))

    def states_of(self, name: str) -> list[Any]:
        return [state for state in self.states if self.names[state.key] == name]

    def logged(self, model: str, start: float) -> list[Sound]:
        pattern = rf"\[hearken_{model}\b.*?Heard from (\S+) to (\S+) s, confidence (\S+): ([^\x1b]*)"
        found = [match.groups() for line in self.log if (match := re.search(pattern, line))]
        return sorted(Sound(float(on) - start, float(off) - start, float(sure), name) for on, off, sure, name in found)


def compare(home: HomeAssistant, folder: Path, model: str, expected: list[Sound], start: float) -> None:
    logged = home.logged(model, start)
    assert len(logged) == len(expected), (logged, expected)
    for found, sound in zip(logged, expected, strict=True):
        # Both sides are rounded to thousandths.
        assert all(abs(a - b) < 0.0011 for a, b in zip(found[:3], sound[:3], strict=True)), (found, sound)
        assert found.label == sound.label, (found, sound)
    events = [event.event_type for event in home.states_of("Sound" if model == "plain" else "Odd sound")]
    assert sorted(events) == sorted(sound.label for sound in expected), events
    for entry in json.loads((folder / f"components/hearken_{model}/model.json").read_text())["sounds"]:
        levels = [sensor.state for sensor in home.states_of(entry["name"])]
        assert levels == [True, False] * events.count(entry["class"]), (entry, levels)


async def check_events(folder: Path, port: int, seconds: float, expected: dict[str, list[Sound]]) -> None:
    home = HomeAssistant(port)
    await home.connect()

    async def play(start: float) -> None:
        home.press("Play")
        await asyncio.sleep(seconds / 2)
        await home.until(lambda: all(len(home.logged(name, 0)) >= len(sounds) for name, sounds in expected.items()))
        for name, sounds in expected.items():
            compare(home, folder, name, sounds, start)

    await play(0)
    counts = " and ".join(str(len(sounds)) for sounds in expected.values())
    print(f"Two models on one microphone give the {counts} events of `detect`, with a binary sensor for each sound.")

    home.press("Flood")
    await home.until(lambda: bool(home.states_of("Dropped audio")))
    assert [sensor.state for sensor in home.states_of("Dropped audio")] == [FLOOD_SECONDS - BUFFER_SECONDS]
    await play(seconds + FLOOD_SECONDS)
    print("Audio that had to be dropped is counted, and shifts no later time.")
    await home.client.disconnect()


def check(hearken: str, model: Path, recording: Path, folder: Path) -> None:
    description = json.loads(run(hearken, "inspect", "--json", model))
    rate, odd = description["sample_rate"], folder / "odd.hkn"
    odd.write_bytes(with_odd_names(model.read_bytes(), description["classes"]))
    for name, path in [("plain", model), ("odd", odd)]:
        run(hearken, "export", path, "--format", "esphome", "--name", name, "-o", folder)
    check_examples(folder, rate)

    with wave.open(str(recording)) as file:
        assert file.getparams()[:3] == (1, 2, rate), f"{recording} must be mono, 16-bit and at {rate} Hz"
        (folder / "recording.raw").write_bytes(file.readframes(file.getnframes()))
        seconds = file.getnframes() / rate
    expected = {
        "plain": detect(hearken, model, recording),
        "odd": detect(hearken, odd, recording, "--threshold", ODD_THRESHOLD),
    }
    assert all(expected.values()), "the model must find sounds in the recording"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    program = build_for_host(folder, rate, port)
    with subprocess.Popen([program], stdout=subprocess.DEVNULL, env={**os.environ, "HOME": str(folder)}) as device:
        try:
            asyncio.run(check_events(folder, port, seconds, expected))
        finally:
            device.kill()


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), Path(scratch))
