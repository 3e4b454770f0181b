"""A network of a model's shape, with random weights, in ONNX Runtime.

It has the easier job: a peak hold is a plain scaling, the noise floor is a linear filter, and it makes no events.
"""

import time
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import scipy.fft
import scipy.signal
import soundfile
from network import Network
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from onnxruntime import quantization

Floats = NDArray[np.float32]
CALIBRATION_FRAMES = 2000
rng = np.random.default_rng(0)


def float_model(network: Network) -> onnx.ModelProto:
    """Tensors are batch, channels, time, bands."""
    nodes, weights, source = [], [], ["x0"]
    for index, layer in enumerate(network.layers):
        shape = (layer.outputs, layer.channels // layer.groups, layer.taps, layer.span)
        scale = np.sqrt(np.prod(shape[1:]))
        weights.append(numpy_helper.from_array((rng.standard_normal(shape) / scale).astype(np.float32), f"w{index}"))
        weights.append(numpy_helper.from_array(np.zeros(layer.outputs, np.float32), f"b{index}"))
        convolution = helper.make_node(
            "Conv",
            [source[-1], f"w{index}", f"b{index}"],
            [value := f"sum{index}"],
            group=layer.groups,
            dilations=[layer.dilation, 1],
            strides=[layer.stride, layer.band_stride],
            pads=[layer.reach + 1 - layer.stride, 0, 0, 0],
        )
        nodes.append(convolution)
        if layer.has_shortcut:
            nodes.append(helper.make_node("Add", [value, source[-2]], [value := f"added{index}"]))
        if layer.operation == "convolve" and layer is not network.layers[-1]:
            nodes.append(helper.make_node("Relu", [value], [value := f"x{index + 1}"]))
        source.append(value)
    nodes.append(helper.make_node("Softmax", [source[-1]], ["scores"], axis=1))
    graph = helper.make_graph(
        nodes,
        "peer",
        [helper.make_tensor_value_info("x0", TensorProto.FLOAT, [1, 2, "time", network.layers[0].bands])],
        [helper.make_tensor_value_info("scores", TensorProto.FLOAT, None)],
        weights,
    )
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)


class Calibration:
    def __init__(self, sample: Floats) -> None:
        self.inputs = iter([{"x0": sample}])

    def get_next(self) -> dict[str, Floats] | None:
        return next(self.inputs, None)


def session(network: Network, audio: Path, in_8_bits: bool) -> onnxruntime.InferenceSession:
    """In 8 bits, values are unsigned and weights signed, which is ONNX Runtime's fastest form on x86."""
    path = audio.with_name("peer.onnx")
    onnx.save(float_model(network), path)
    if in_8_bits:
        quantization.quantize_static(
            path,
            path := path.with_stem("peer-8"),
            Calibration(features(network, audio)[:, :, :CALIBRATION_FRAMES]),
            quant_format=quantization.QuantFormat.QOperator,
            per_channel=True,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
        )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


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


def whole_file_seconds(runtime: onnxruntime.InferenceSession, network: Network, audio: Path) -> float:
    """The second of two runs, so that the peer's memory is ready."""
    runtime.run(None, {"x0": features(network, audio)})
    start = time.process_time()
    runtime.run(None, {"x0": features(network, audio)})
    return time.process_time() - start
