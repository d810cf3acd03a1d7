"""A mock of the other providers. It computes on the CPU, and keeps device memory apart."""

import onnxruntime as ort

from mpath_edge.runtime.onnx_session import ONNX_PROVIDERS

_Session, _from_numpy = ort.InferenceSession, ort.OrtValue.ortvalue_from_numpy


class MockGpu:
    def __init__(self, patch):
        self.requests = []
        self.transfers = 0
        # Inputs whose nodes run on the CPU, providers that do not start, and a step's error.
        self.left_to_cpu, self.absent, self.error = set(), set(), None
        gpu = self

        class Session(_Session):
            def __init__(self, content, options, providers):
                super().__init__(content, options, ["CPUExecutionProvider"])
                gpu.requests.append(dict(providers))
                self.started = [name for name, _ in providers if name not in gpu.absent]

            def get_providers(self):
                return self.started

            def io_binding(self):
                binding = super().io_binding()
                return binding if len(self.started) == 1 else _Binding(gpu, binding)

            def run_with_iobinding(self, binding):
                if gpu.error:
                    raise gpu.error
                super().run_with_iobinding(binding.real)

        def from_numpy(array, device, index):
            return _from_numpy(array) if device == "cpu" else _DeviceValue(gpu, array)

        patch.setattr(ort, "InferenceSession", Session)
        patch.setattr(ort.OrtValue, "ortvalue_from_numpy", from_numpy)
        patch.setattr(ort, "get_available_providers", lambda: [*ONNX_PROVIDERS.values()])
        patch.setenv("NVIDIA_TF32_OVERRIDE", "1")


class _DeviceValue:
    def __init__(self, gpu, array):
        self._gpu, self.memory = gpu, array.copy()
        self.real = _from_numpy(self.memory)

    def update_inplace(self, array):
        self._gpu.transfers += 1
        self.memory[...] = array

    def numpy(self):
        self._gpu.transfers += 1
        return self.memory.copy()


class _Binding:
    """As in onnxruntime, an input on the wrong device is copied at the moment it is bound."""

    def __init__(self, gpu, real):
        self._gpu, self.real, self._copies = gpu, real, {}
        self.synchronize_inputs = real.synchronize_inputs
        self.synchronize_outputs = real.synchronize_outputs

    def bind_ortvalue_input(self, name, value):
        if isinstance(value, _DeviceValue) and name not in self._gpu.left_to_cpu:
            self.real.bind_ortvalue_input(name, value.real)
        else:
            self._copies[name] = value.numpy().copy()
            self.real.bind_ortvalue_input(name, _from_numpy(self._copies[name]))

    def bind_ortvalue_output(self, name, value):
        self.real.bind_ortvalue_output(name, getattr(value, "real", value))
