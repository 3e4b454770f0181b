"""Reads the shape of a model file, so that a peer can run a network of the same shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

HEADER_LEN = 14
OPERATIONS = ["convolve", "depthwise", "hold"]


@dataclass
class Layer:
    operation: str
    bands: int
    channels: int
    outputs: int
    taps: int
    dilation: int
    stride: int
    span: int
    band_stride: int
    has_shortcut: bool

    @property
    def reach(self) -> int:
        return (self.taps - 1) * self.dilation

    @property
    def groups(self) -> int:
        return 1 if self.operation == "convolve" else self.channels


@dataclass
class Network:
    fft_len: int
    hop: int
    layers: list[Layer]


class Postcard:
    def __init__(self, data: bytes) -> None:
        self.data = data

    def take(self, count: int) -> bytes:
        taken, self.data = self.data[:count], self.data[count:]
        return taken

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self) -> int:
        byte = self.byte()
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def array(self) -> bytes:
        return self.take(self.varint())


def read_layers(fields: Postcard) -> Iterator[Layer]:
    while fields.data:
        operation, bands, channels, outputs = (fields.varint() for _ in range(4))
        taps, dilation, stride = fields.take(3)
        span, band_stride, _shortcut_age = fields.varint(), fields.byte(), fields.varint()
        *_, shortcut = (fields.array() for _ in range(4))
        yield Layer(
            OPERATIONS[operation], bands, channels, outputs, taps, dilation, stride, span, band_stride, bool(shortcut)
        )


def read_network(model: Path) -> Network:
    fields = Postcard(model.read_bytes()[HEADER_LEN:])
    _rate, fft_log2, _window_log2, hop = fields.varint(), fields.byte(), fields.byte(), fields.varint()
    _first_bin, _slopes, _rise, _fall = fields.varint(), fields.array(), fields.varint(), fields.varint()
    return Network(2**fft_log2, hop, list(read_layers(Postcard(fields.array()))))
