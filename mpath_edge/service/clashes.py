"""Making sure that nothing a run writes lands on something it reads, or on itself."""

from collections.abc import Sequence
from pathlib import Path

from mpath_edge.errors import MpathError
from mpath_edge.files import draft_of, refuse_overwrite, same_file
from mpath_edge.streams.opening import source_file, source_topic
from mpath_edge.streams.writing import output_file, output_topic


def refuse_clashes(
    source: str, output: str, inputs: Sequence[Path] = (), state_files: Sequence[Path] = ()
) -> None:
    topic = source_topic(source)
    if topic is not None and topic == output_topic(output):
        raise MpathError(
            f"Results on {topic} would come back in as samples. Publish to another topic."
        )
    results = _with_drafts([path] if (path := output_file(output)) else [])
    states = _with_drafts(state_files)
    for written in (*results, *states):
        refuse_overwrite(written, [source_file(source), *inputs])
    if any(same_file(result, state) for result in results for state in states):
        raise MpathError(f"The output {output} is one of the state's files. Choose another name.")


def _with_drafts(paths: Sequence[Path]) -> list[Path]:
    return [*paths, *map(draft_of, paths)]
