"""Compares the processor time of detection with ONNX Runtime's, in turns, and prints medians."""

import argparse
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import onnx_peer
import scipy.signal
import soundfile
from network import read_network
from product import BINARY, RATE, hearken
from threadpoolctl import threadpool_limits

TURNS = 21
MINUTES = 20
RECORDERS_FILES = [(44_100, 1, "wav"), (48_000, 1, "wav"), (48_000, 2, "wav"), (48_000, 1, "flac")]
# A function belongs to the first stage whose pattern is in its name. The noise floor is inlined into the dictionary.
STAGES = {
    "resampling": r"rustfft|resample",
    "front end": r"hearken_core.*(measure|spectrum|survey|front_end)",
    "dictionary and events": r"hearken_core",
    "reading and decoding": r"hearken_audio|symphonia|copy_to_iter|filemap|movs_alternative",
    "the rest": r"",
}


def paired(name: str, ours: Callable[[], float], theirs: Callable[[], float], turns: int = TURNS) -> None:
    pairs = [(ours(), theirs()) for _ in range(turns)]
    ratios = sorted(b / a for a, b in pairs)
    times = f"{median(a for a, _ in pairs):.3f} s against {median(b for _, b in pairs):.3f} s"
    print(f"{name:52}{median(ratios):6.2f} times ({ratios[0]:.2f} to {ratios[-1]:.2f}); {times}", flush=True)


def instruction_set() -> str:
    if "only_avx2" in os.environ.get("LD_PRELOAD", ""):
        return "avx2"
    flags = Path("/proc/cpuinfo").read_text(encoding="utf-8").split()
    return next((name for name in ["avx512_vnni", "avx_vnni", "avx2", "asimd"] if name in flags), "no vector unit")


def long_recording(demo: Path, minutes: int) -> Path:
    scene, _ = soundfile.read(demo / "scene.wav", dtype="int16")
    path = demo / f"{minutes}-minutes.wav"
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for _ in range(minutes * 60 * RATE // len(scene)):
            file.write(scene)
    return path


def as_recorded(audio: Path, rate: int, channels: int, ending: str) -> Path:
    """A second channel is fainter, and a little later."""
    path = audio.with_name(f"{rate} Hz {'mono' if channels == 1 else 'stereo'}.{ending}")
    if not path.exists():
        samples = scipy.signal.resample_poly(soundfile.read(audio, dtype="float32")[0], rate, RATE).clip(-1, 1)
        soundfile.write(path, np.stack([samples, 0.7 * np.roll(samples, 9)][:channels], axis=1), rate, "PCM_16")
    return path


def recordings(demo: Path) -> list[Path]:
    audio = long_recording(demo, MINUTES)
    return [audio, *(as_recorded(audio, *kind) for kind in RECORDERS_FILES)]


def detect_command(demo: Path, audio: Path, binary: str = BINARY) -> list[str]:
    return [binary, "detect", str(demo / "model.hkn"), str(audio), "--format", "csv", "--threads", "1"]


def detect(demo: Path, audio: Path, binary: str = BINARY) -> float:
    """The processor time of the whole process, in the program and in the kernel."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(detect_command(demo, audio, binary), capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def detection(demo: Path) -> None:
    audio = long_recording(demo, MINUTES)
    network, ours = read_network(demo / "model.hkn"), partial(detect, demo, audio)
    print(f"detect, {instruction_set()}: {60 * MINUTES / median(ours() for _ in range(TURNS)):.0f} times real time")
    with threadpool_limits(1):
        for name, in_8_bits in [("in 8 bits", True), ("in floats", False)]:
            runtime = onnx_peer.session(network, audio, in_8_bits)
            theirs = partial(onnx_peer.whole_file_seconds, runtime, network, audio)
            paired(f"speed over ONNX Runtime {name}", ours, theirs)


def formats(demo: Path) -> None:
    plain, *others = recordings(demo)
    for audio in others:
        paired(f"time for {audio.name} over {RATE} Hz", partial(detect, demo, plain), partial(detect, demo, audio))


def against(binary: str, demo: Path) -> None:
    for audio in recordings(demo):
        ours, theirs = (subprocess.check_output(detect_command(demo, audio, which)) for which in [BINARY, binary])
        name = f"speed on {audio.name}, {'same' if ours == theirs else 'OTHER'} events"
        paired(name, partial(detect, demo, audio), partial(detect, demo, audio, binary))


def shares(demo: Path) -> None:
    """Needs Linux's `perf`."""
    profile = str(demo / "perf.data")
    for audio in recordings(demo):
        record = ["perf", "record", "--freq=10000", "-o", profile, *detect_command(demo, audio)]
        subprocess.run(record, capture_output=True, check=True)
        report = subprocess.check_output(["perf", "report", "-i", profile, "--quiet", "--sort=symbol"], text=True)
        totals = dict.fromkeys(STAGES, 0.0)
        for percent, function in re.findall(r"([\d.]+)% +(.*)", report):
            totals[next(stage for stage, pattern in STAGES.items() if re.search(pattern, function))] += float(percent)
        print(f"{audio.name:24}" + ", ".join(f"{stage} {total:.0f}%" for stage, total in totals.items()))


def memory(demo: Path) -> None:
    for minutes in [1, 600]:
        run = hearken("detect", demo / "model.hkn", long_recording(demo, minutes))
        print(f"detect, {minutes} minutes: {run.megabytes:.1f} MB")


def run_with_only_avx2(arguments: list[str], scratch: Path) -> None:
    library = scratch / "only_avx2.so"
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("only_avx2.c")], check=True
    )
    subprocess.run([sys.executable, __file__, *arguments], env=os.environ | {"LD_PRELOAD": str(library)}, check=True)


def main() -> None:
    parts = {part.__name__: part for part in [detection, formats, shares, memory]}
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("parts", nargs="*", default=["detection", "formats", "memory"], help=", ".join(parts))
    parser.add_argument("--against", metavar="BINARY", help="also compare times and events with another release's")
    parser.add_argument("--avx2", action="store_true", help="hide later instructions from Hearken and from its peer")
    parser.add_argument("--demo", type=Path, help="a folder that `hearken demo --classes 11 --keep` has left")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.avx2:
            return run_with_only_avx2([word for word in sys.argv[1:] if word != "--avx2"], Path(scratch))
        demo = Path(scratch) / "demo"
        if options.demo:
            shutil.copytree(options.demo, demo)
        else:
            hearken("demo", "--keep", demo, "--classes", 11)
        for name in options.parts:
            parts[name](demo)
        if options.against:
            against(options.against, demo)


if __name__ == "__main__":
    main()
