"""The maths, written once, in torch."""

from mpath_edge.errors import require_extra

require_extra("train", "The torch network")

from mpath_edge.network.config import load_config  # noqa: E402
from mpath_edge.network.network import Network  # noqa: E402

__all__ = ["Network", "load_config"]
