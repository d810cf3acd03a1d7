"""Self-adapting MPATH neurons that tell when a sensor changed, on small devices."""

import os

# onnxruntime starts its telemetry at import, so this has to come first.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
