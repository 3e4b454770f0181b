"""Makes pack.bin, the made-up speech that every training learns to leave alone.

Three text-to-speech voices say English words from words.txt, and invented words by the spelling rules of other
languages. CREDITS names the voices. The pack is Opus at 16 kHz: each packet follows a byte with its length, and a zero
byte ends each phrase.
"""

import json
import random
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from piper import PiperConfig, PiperVoice, SynthesisConfig

HERE = Path(__file__).parent
SEED = 1883
RATE = 16_000
PACKET_SAMPLES = 960
MINUTES = 27
MOST_BYTES = 3_000_000
# Each voice with its share of the phrases, and the range of factors on its pitch and formants.
VOICES = {
    "en/en_US/john/medium/en_US-john-medium": (0.45, (0.88, 1.2)),
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium": (0.37, (0.8, 1.18)),
    "en/en_GB/cori/high/en_GB-cori-high": (0.18, (0.82, 1.22)),
}
LANGUAGES = ["en-us", "en-us", "en-gb-x-rp", "de", "es", "fr", "it", "nl", "pl", "pt-br", "sv", "fi", "tr", "id", "sw"]
ONSETS = ["", "", "", *"b ch d f g h j k l m n p r s sh t th v w y z br fl gr kr pl sk sp st tr l m n r s t k".split()]
VOWELS = "a a a e e i i o o u ee oo ai ei au ou".split()
CODAS = [*[""] * 14, *"n n m l r s s t k x ng nt st".split()]

Samples = NDArray[np.float32]


def load(name: str) -> PiperVoice:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model, settings = (hf_hub_download("rhasspy/piper-voices", name + ending) for ending in [".onnx", ".onnx.json"])
    config = PiperConfig.from_dict(json.loads(Path(settings).read_text(encoding="utf-8")))
    return PiperVoice(session=onnxruntime.InferenceSession(model, options), config=config)


def invented_word(rng: random.Random) -> str:
    syllables = rng.choice([1, 2, 2, 3, 3, 3, 4])
    return "".join(rng.choice(ONSETS) + rng.choice(VOWELS) + rng.choice(CODAS) for _ in range(syllables))


def say(voice: PiperVoice, factor: float, words: list[str], rng: random.Random) -> Samples:
    if rng.random() < 0.5:
        voice.config.espeak_voice = rng.choice(["en-us", "en-us", "en-gb-x-rp", "en-gb-scotland"])
        text = " ".join(rng.choices(words, k=rng.choice([1, 1, 2, 2, 3, 5])))
    else:
        voice.config.espeak_voice = rng.choice(LANGUAGES)
        text = " ".join(invented_word(rng) for _ in range(rng.choice([1, 1, 2])))
    manner = SynthesisConfig(
        length_scale=factor * rng.uniform(0.8, 1.35),
        noise_scale=rng.uniform(0.5, 0.95),
        noise_w_scale=rng.uniform(0.6, 1.1),
    )
    spoken = np.concatenate([part.audio_float_array for part in voice.synthesize(text + rng.choice("..?!,"), manner)])
    length = round(len(spoken) * RATE / voice.config.sample_rate / factor)
    samples = np.fft.irfft(np.fft.rfft(spoken), length)
    samples *= 0.7 / np.abs(samples).max()
    sounding = np.flatnonzero(np.abs(samples) > 0.008)
    samples = samples[max(sounding[0] - 200, 0) : sounding[-1] + 200]
    # The padding outlasts the encoder's delay, so that no phrase spills into the next.
    return np.pad(samples, (0, 160 + -(len(samples) + 160) % PACKET_SAMPLES)).astype(np.float32)


def opus_packets(samples: Samples) -> Iterator[bytes]:
    command = f"ffmpeg -v error -f f32le -ar {RATE} -i - -c:a libopus -b:a 14k -frame_duration 60 -f ogg -"
    ogg = subprocess.run(command.split(), input=samples.tobytes(), capture_output=True, check=True).stdout
    at, packet = 0, b""
    while at < len(ogg):
        lengths = ogg[at + 27 : at + 27 + ogg[at + 26]]
        at += 27 + len(lengths)
        for length in lengths:
            packet, at = packet + ogg[at : at + length], at + length
            if length < 255:
                if not packet.startswith((b"OpusHead", b"OpusTags")):
                    yield packet
                packet = b""


def main() -> None:
    rng = random.Random(SEED)
    onnxruntime.set_seed(SEED)
    words = (HERE / "words.txt").read_text(encoding="utf-8").split()
    phrases: list[Samples] = []
    for name, (share, factors) in VOICES.items():
        voice, wanted = load(name), share * MINUTES * 60 * RATE
        while wanted > 0:
            phrases.append(say(voice, rng.uniform(*factors), words, rng))
            wanted -= len(phrases[-1])
    rng.shuffle(phrases)
    packets, pack = opus_packets(np.concatenate(phrases)), bytearray()
    for phrase in phrases:
        for _ in range(len(phrase) // PACKET_SAMPLES):
            packet = next(packets)
            pack += bytes([len(packet)]) + packet
        pack.append(0)
    if len(pack) > MOST_BYTES:
        raise SystemExit(f"the pack takes {len(pack)} bytes; lower MINUTES to stay within {MOST_BYTES}")
    (HERE / "pack.bin").write_bytes(pack)
    print(f"{len(phrases)} phrases in {len(pack)} bytes")


if __name__ == "__main__":
    main()
