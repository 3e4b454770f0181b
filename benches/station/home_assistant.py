"""Runs the manual's automation in a real Home Assistant, while its broker and it are restarted.

usage: home_assistant.py HEARKEN DEMO_FOLDER

It needs `mosquitto`, and a Python that has `homeassistant`, `paho-mqtt` and `aiohasupervisor`. Everything
listens on the loopback address.
"""

import asyncio
import json
import socket
import sys
import tempfile
import time
import wave
from collections import Counter
from multiprocessing import get_context
from multiprocessing.process import BaseProcess
from pathlib import Path
from types import MappingProxyType
from typing import Any

import yaml
from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component

MANUAL = Path(__file__).parents[2] / "docs/station.md"
BLOCK_SECONDS = 0.1
# Long enough for Home Assistant to start on a busy computer.
START_SECONDS = 30
HELD_SECONDS = 60


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def automations(sounds: list[str]) -> list[Any]:
    """The manual's, once for each sound, with an action that says which onset fired it."""
    text = MANUAL.read_text().split("```yaml\n")[1].split("```")[0]
    found = []
    for sound in sounds:
        automation = yaml.safe_load(text.replace("washer_done", sound.replace(" ", "_")).replace("washer done", sound))
        automation["actions"].append({"event": "fired", "event_data": {"id": "{{ trigger.to_state.attributes.id }}"}})
        found.append(automation | {"alias": sound})
    return found


async def home_assistant(folder: Path, port: int, sounds: list[str]) -> None:
    """Runs until SIGTERM, and adds the id of each onset that fires an automation to the file `fired`."""

    def note(event: Any) -> None:
        with (folder / "fired").open("a") as fired:
            print(event.data["id"], file=fired)

    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": free_port()}, "automation": automations(sounds)}
    for name in ["homeassistant", "http", "persistent_notification", "event", "mqtt", "automation"]:
        assert await async_setup_component(hass, name, config), name
    hass.bus.async_listen("fired", core.callback(note))
    if not hass.config_entries.async_entries("mqtt"):
        entry = config_entries.ConfigEntry(
            domain="mqtt",
            title="broker",
            data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
            options={},
            source="user",
            version=1,
            minor_version=2,
            unique_id=None,
            discovery_keys=MappingProxyType({}),
            subentries_data=None,
        )
        await hass.config_entries.async_add(entry)
    await hass.async_run()


def run_home_assistant(folder: Path, port: int, sounds: list[str]) -> None:
    asyncio.run(home_assistant(folder, port, sounds))


def start_home_assistant(folder: Path, port: int, sounds: list[str]) -> BaseProcess:
    """It needs a process of its own, since it stays connected to the broker until that ends."""
    process = get_context("spawn").Process(target=run_home_assistant, args=(folder, port, sounds), daemon=True)
    process.start()
    return process


async def play(scene: Path, pipe: asyncio.StreamWriter, rounds: int) -> None:
    with wave.open(str(scene)) as recording:
        audio, block = recording.readframes(-1) * rounds, round(2 * recording.getframerate() * BLOCK_SECONDS)
    began = time.monotonic()
    for count, start in enumerate(range(0, len(audio), block), 1):
        await asyncio.sleep(began + count * BLOCK_SECONDS - time.monotonic())
        pipe.write(audio[start : start + block])


async def main(hearken: str, demo: Path, folder: Path) -> bool:
    port, pipe = free_port(), asyncio.subprocess.PIPE
    (folder / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n")
    broker = await asyncio.create_subprocess_exec("mosquitto", "-c", folder / "mosquitto.conf")
    flags = f"--input - --raw 16000 --print model --name laundry --serve 0 --mqtt mqtt://127.0.0.1:{port}".split()
    await asyncio.sleep(1)
    station = await asyncio.create_subprocess_exec(
        hearken, "listen", demo / "model.hkn", "--dir", folder / "station", *flags, stdin=pipe, stdout=pipe
    )
    assert station.stdin and station.stdout
    fired = folder / "fired"
    fired.touch()

    async def judge(what: str, playing: asyncio.Task[None], judged: set[str], is_held: bool = True) -> bool:
        await playing
        await asyncio.sleep(10)
        lines = [line for day in sorted((folder / "station/log").iterdir()) for line in day.read_text().splitlines()]
        onsets = [it["id"] for it in map(json.loads, lines) if it["type"] == "onset" and it["id"] not in judged]
        got = fired.read_text().split()
        counts = Counter(got)
        judged.update(onsets)
        fired.write_text("")
        once, twice = sum(counts[it] == 1 for it in onsets), sum(counts[it] > 1 for it in onsets)
        print(f"{what}: {len(onsets)} onsets, {once} fired once, {twice} more often; in order: {got == onsets}")
        # Past the time for which the station holds onsets back, those that were missed come after newer ones.
        return got == onsets if is_held else sorted(got) == sorted(onsets)

    try:
        sounds = json.loads(await station.stdout.readline())["classes"]
        hass = start_home_assistant(folder, port, sounds)
        await asyncio.sleep(START_SECONDS)
        judged: set[str] = set()
        results = [await judge("no fault", asyncio.create_task(play(demo / "scene.wav", station.stdin, 1)), judged)]

        playing = asyncio.create_task(play(demo / "scene.wav", station.stdin, 3))
        await asyncio.sleep(3)
        broker.terminate()
        await broker.wait()
        await asyncio.sleep(3)
        broker = await asyncio.create_subprocess_exec("mosquitto", "-c", folder / "mosquitto.conf")
        results.append(await judge("the broker away for 3 s", playing, judged))

        for away in [5, 65]:
            hass.terminate()
            await asyncio.to_thread(hass.join)
            playing = asyncio.create_task(play(demo / "scene.wav", station.stdin, (away + START_SECONDS) // 12 + 1))
            await asyncio.sleep(away)
            hass = start_home_assistant(folder, port, sounds)
            results.append(await judge(f"Home Assistant away for {away} s", playing, judged, away < HELD_SECONDS))
        return all(results)
    finally:
        for process in [station, broker]:
            process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if asyncio.run(main(sys.argv[1], Path(sys.argv[2]), Path(scratch))) else 1)
