"""A network's settings, and reading them from a preset or a TOML file."""

import difflib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError, model_validator

from mpath_edge.errors import MpathError
from mpath_edge.files import PathLike, read_bytes
from mpath_edge.network.detectors import DetectorConfig
from mpath_edge.network.settings import Settings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# Beyond 100,000 a float32 running mean no longer follows its input.
TimeConstant = Annotated[float, Field(gt=1, le=100_000)]
Speed = Annotated[float, Field(ge=0.001, le=1000)]
Share = Annotated[float, Field(gt=0, le=1)]


class RetinaConfig(Settings):
    tau: TimeConstant
    gamma: Share
    warm_up: bool


class LayersConfig(Settings):
    sizes: list[Annotated[int, Field(ge=1, le=4096)]]
    tau_min: TimeConstant
    tau_max: TimeConstant
    threshold_speed: Speed
    activation_speed: Speed

    @model_validator(mode="after")
    def _range_is_ordered(self) -> "LayersConfig":
        if self.tau_min > self.tau_max:
            raise ValueError("tau_min must not exceed tau_max")
        return self


class LearningConfig(Settings):
    rate: Share
    decay: Share
    decay_every: Annotated[int, Field(ge=1, le=2**24)]
    min_rate: Annotated[float, Field(ge=0)]

    @model_validator(mode="after")
    def _floor_is_below_start(self) -> "LearningConfig":
        if self.min_rate > self.rate:
            raise ValueError("min_rate must not exceed rate")
        return self


class Config(Settings):
    retina: RetinaConfig
    layers: LayersConfig
    learning: LearningConfig
    detector: DetectorConfig | None = None


def load_config(source: PathLike = "paper", **changes: Mapping[str, Any]) -> Config:
    """Read a preset by name, or a TOML file. `changes` replaces settings, table by table.

    A file needs only what differs from the preset it `extends`, which is `paper` by default.

    >>> load_config("sensor", layers={"sizes": [8]}).layers.sizes
    [8]
    """
    return parse_config(_merge(_read_tables(source), changes), str(source))


def parse_config(tables: Mapping[str, Any], origin: str) -> Config:
    try:
        return Config.model_validate(tables)
    except ValidationError as error:
        faults = "; ".join(_describe(fault) for fault in error.errors())
        raise MpathError(
            f"Bad settings in {origin}: {faults}. docs/model.md lists every setting."
        ) from error


def _presets() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries models/ inside the package; a checkout has it alongside.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _read_tables(source: PathLike) -> dict[str, Any]:
    presets = _presets()
    names = ", ".join(presets)
    path = presets.get(str(source), Path(source))
    if not path.exists():
        raise MpathError(f"There is no preset or file named {source}. The presets are {names}.")
    content = read_bytes(path, "settings file")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        # Only comments can hold anything but ASCII, so a legacy code page does no harm.
        tables = tomllib.loads(content.decode(encoding, errors="replace"))
    except tomllib.TOMLDecodeError as error:
        raise MpathError(f"{source} is not valid TOML: {error}. Correct that line.") from error
    if path == presets["paper"]:
        return tables
    base = tables.pop("extends", "paper")
    if not isinstance(base, str) or base not in presets:
        raise MpathError(f"{source} extends {base!r}, which is no preset. Choose from {names}.")
    return _merge(_read_tables(base), tables)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, table in changes.items():
        old = base.get(name, {})
        # Another kind of detector has other settings, so it inherits none.
        inherits = isinstance(table, Mapping) and table.get("kind") in (None, old.get("kind"))
        merged[name] = {**old, **table} if inherits else table
    return merged


def _describe(fault: Mapping[str, Any]) -> str:
    place = [str(part) for part in fault["loc"]]
    if place[:1] == ["detector"] and len(place) > 2:
        del place[1]  # the detector's kind, which is no part of the setting's name
    name = ".".join(place)
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(place[-1], _setting_names(), n=1)
        hint = f" (did you mean {close[0]}?)" if close and close[0] != place[-1] else ""
        return f"{name} is not a setting{hint}"
    reason = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(fault["input"], Mapping):
        return f"{name}: {reason}"
    return f"{name} = {fault['input']!r} {reason}"


def _setting_names() -> set[str]:
    schema = Config.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    return {name for table in tables for name in table.get("properties", ())}
