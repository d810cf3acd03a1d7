"""Small models that hold a known-answer test."""

from functools import cache

from mpath_edge.export.known_answer import with_known_answer
from mpath_edge.network import Network
from mpath_edge.network.config import parse_config
from tests.support import make_model


def network_of(model):
    return Network(parse_config(model.config, model.name), len(model.channels))


@cache
def answered_model(*args, **kwargs):
    model = make_model(*args, **kwargs)
    return with_known_answer(model, network_of(model))
