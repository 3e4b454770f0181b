"""A network of a model's shape, with random weights, in ONNX Runtime and in PyTorch.

The peers get the easier job: a peak hold is a plain scaling, the noise floor is a linear filter,
and they make no events, no augmented audio and no E-step.
"""

import time
from pathlib import Path

import numpy as np
import onnxruntime
import scipy.fft
import scipy.signal
import soundfile
import torch
from network import Network
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Floats = NDArray[np.float32]
rng = np.random.default_rng(0)


def session(network: Network, streaming: bool) -> onnxruntime.InferenceSession:
    """Tensors are batch, channels, time, bands. A streaming graph takes and returns each layer's past."""
    nodes, weights, inputs, outputs, source = [], [], ["x0"], ["scores"], ["x0"]
    for index, layer in enumerate(network.layers):
        shape = (layer.outputs, layer.channels // layer.groups, layer.taps, layer.span)
        scale = np.sqrt(np.prod(shape[1:]))
        weights.append(numpy_helper.from_array((rng.standard_normal(shape) / scale).astype(np.float32), f"w{index}"))
        weights.append(numpy_helper.from_array(np.zeros(layer.outputs, np.float32), f"b{index}"))
        value, past = source[-1], layer.reach + 1 - layer.stride
        if streaming and past:
            bounds = {f"from{index}": -past, f"to{index}": 1 << 30, f"axis{index}": 2}
            weights += [numpy_helper.from_array(np.array([bound]), name) for name, bound in bounds.items()]
            nodes.append(helper.make_node("Concat", [f"past{index}", value], [value := f"joined{index}"], axis=2))
            nodes.append(helper.make_node("Slice", [value, *bounds], [f"next{index}"]))
            inputs.append(f"past{index}")
            outputs.append(f"next{index}")
        convolution = helper.make_node(
            "Conv",
            [value, f"w{index}", f"b{index}"],
            [value := f"sum{index}"],
            group=layer.groups,
            dilations=[layer.dilation, 1],
            strides=[layer.stride, layer.band_stride],
            pads=[0 if streaming else past, 0, 0, 0],
        )
        nodes.append(convolution)
        if layer.has_shortcut:
            nodes.append(helper.make_node("Add", [value, source[-2]], [value := f"added{index}"]))
        if layer.operation == "convolve" and layer is not network.layers[-1]:
            nodes.append(helper.make_node("Relu", [value], [value := f"x{index + 1}"]))
        source.append(value)
    nodes.append(helper.make_node("Softmax", [source[-1]], ["scores"], axis=1))
    shapes = {"x0": [1, 2, network.stride if streaming else "time", network.layers[0].bands], **past_shapes(network)}
    graph = helper.make_graph(
        nodes,
        "peer",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, shapes[name]) for name in inputs],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        weights,
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)
    return onnxruntime.InferenceSession(model.SerializeToString(), options)


def past_shapes(network: Network) -> dict[str, list[int]]:
    shapes = {f"past{i}": [1, x.channels, x.reach + 1 - x.stride, x.bands] for i, x in enumerate(network.layers)}
    return {name: shape for name, shape in shapes.items() if shape[2]}


def features(network: Network, audio: Path) -> Floats:
    samples, _ = soundfile.read(audio, dtype="int16")
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(np.float32), network.fft_len)[:: network.hop]
    window = np.hanning(network.fft_len).astype(np.float32)
    bands = rng.random((network.fft_len // 2 + 1, network.layers[0].bands), np.float32)
    # Blocks that stay in the cache are about twice as fast as one pass.
    spectra = (scipy.fft.rfft(frames[start : start + 256] * window) for start in range(0, len(frames), 256))
    levels = np.concatenate([np.log((bins.real**2 + bins.imag**2) @ bands + 1) for bins in spectra])
    floor = scipy.signal.lfilter(np.array([0.01], "f"), np.array([1, -0.99], "f"), levels, axis=0)
    return np.stack([levels, levels - floor])[None]


def whole_file_seconds(network: Network, audio: Path) -> float:
    runtime = session(network, streaming=False)
    runtime.run(None, {"x0": features(network, audio)})
    start = time.perf_counter()
    runtime.run(None, {"x0": features(network, audio)})
    return time.perf_counter() - start


def streamed_seconds(network: Network, audio: Path) -> float:
    """The network alone: its spectrogram is made beforehand."""
    runtime, frames = session(network, streaming=True), features(network, audio)
    past = {name: np.zeros(shape, np.float32) for name, shape in past_shapes(network).items()}
    steps = [
        frames[:, :, at : at + network.stride].copy()
        for at in range(0, frames.shape[2] - network.stride, network.stride)
    ]
    start = time.perf_counter()
    for step in steps:
        past = dict(zip(past, runtime.run(None, {"x0": step, **past})[1:], strict=True))
    return time.perf_counter() - start


def training_seconds(network: Network, streams: int, frames: int, steps: int) -> float:
    """The time of one AdamW step on a batch of `streams` streams of `frames` front-end frames."""
    layers = torch.nn.ModuleList(
        torch.nn.Conv2d(
            x.channels, x.outputs, (x.taps, x.span), (x.stride, x.band_stride), 0, (x.dilation, 1), x.groups
        )
        for x in network.layers
    ).to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(layers.parameters(), fused=True)
    batch = torch.randn(streams, 2, frames, network.layers[0].bands).to(memory_format=torch.channels_last)
    targets = torch.rand(streams, network.layers[-1].outputs, frames // network.stride, 1).softmax(1)
    start = 0.0
    for step in range(-10, steps):
        start = time.perf_counter() if step == 0 else start
        values = [batch]
        for layer, convolve in zip(network.layers, layers, strict=True):
            past = layer.reach + 1 - layer.stride
            value = convolve(torch.nn.functional.pad(values[-1], (0, 0, past, 0)) if past else values[-1])
            value = value + values[-2] if layer.has_shortcut else value
            values.append(value.relu() if layer.operation == "convolve" and layer is not network.layers[-1] else value)
        optimiser.zero_grad()
        torch.autograd.backward(torch.nn.functional.cross_entropy(values[-1], targets))
        optimiser.step()
    return (time.perf_counter() - start) / steps
