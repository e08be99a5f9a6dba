"""The configuration file. docs/configuration.md explains each key."""

import copy
import re
import sys
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from edge.base.atomic import Journal
from edge.base.errors import InputError
from edge.base.files import read_text
from edge.config.amplifiers.section import FAMILIES, AmplifierConfig, AmplifierSection, section_of
from edge.config.label import Label, read_label
from edge.config.schema import (
    address,
    by_name,
    class_name,
    flag,
    key,
    naming,
    number,
    one_of,
    read_table,
    section,
    several,
    text,
    whole,
)
from edge.config.tuning import Changes, overlaid, read_tuning, write_tuning
from edge.control.grasps import GRASPS
from edge.control.modes import SCHEMES, USUAL_MODE
from edge.control.multifunction import ACTIONS
from edge.control.schemes import REST_EFFORT, TwoSite
from edge.decode.choices import BACKENDS, MAX_SITES, METHODS
from firmware_bridge.hand import HANDS, USUAL_HAND, HandOptions
from kernels.beam.layout import MAX_PATHS

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

TUNING, SPARE_TUNING, LABEL = "tuning.json", "tuning.spare.json", "label.json"


# A string, which is kept, or one of the spaces that text pasted from a document brings.
_ODD_SPACES = re.compile(r"""("(?:\\.|[^"\n])*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u2060\u3000]""")


def _material(value: Any) -> str:
    from firmware_bridge.objects import MATERIALS  # only a virtual hand has an object

    return str(one_of(*MATERIALS, "none")(value))


@dataclass(frozen=True)
class HandConfig:
    port: str = key(text, "")
    kind: str = key(one_of(*HANDS), USUAL_HAND)
    speed_counts_per_s: float = key(number(1000, 20400), 20000.0)
    current_limit_ma: float = key(number(1, 75), 75.0)
    touch_current_ma: float = key(number(1, 75), 20.0)
    hold_current_ma: float = key(number(1, 75), 35.0)
    full_grip_s: float = key(number(0.1, 3600), 5.0)
    home_at_start: bool = key(flag, False)
    address: int = key(whole(1, 254), HandOptions.address)
    supply_v: float = key(number(6, 12), HandOptions.supply_v)
    object: str = key(_material, HandOptions.object)

    @property
    def options(self) -> HandOptions:
        return HandOptions(self.address, self.supply_v, self.object)

    @property
    def limit(self) -> int:
        """The current limit on the hands' common scale."""
        return round(10 * self.current_limit_ma)


@dataclass(frozen=True)
class ControlConfig:
    grasp: str = key(one_of(*GRASPS), "cylindrical")
    mode: str = key(one_of(*SCHEMES), USUAL_MODE)
    fallback: bool = key(flag, True)
    simultaneous: bool = key(flag, False)
    gain: float = key(number(0.1, 5), 0.8)
    gains: tuple[tuple[str, float], ...] = key(by_name(number(0.1, 5)), ())
    rest_threshold: float = key(number(0.05, 0.45), REST_EFFORT)  # a firm contraction is 0.5
    release_ms: float = key(number(50, 2000), 70.0)
    functions: tuple[tuple[str, str], ...] = key(naming(one_of(*ACTIONS)), ())  # name, and action
    controller: str = key(class_name, "")
    folder: str = ""  # of the configuration, where the controller's module may lie

    @property
    def site_actions(self) -> tuple[str, ...]:
        """Of the sites' pooled units, in turn. A mode without any reads the model's functions."""
        return SCHEMES[self.mode].actions

    @property
    def usual_actions(self) -> tuple[str, ...]:
        """What a fitting prompts for, unless it is told otherwise."""
        return self.site_actions or TwoSite.actions


@dataclass(frozen=True)
class SafetyConfig:
    max_hum_uv: float = key(number(1, 1e5), 300.0)
    blocked_ms: float = key(number(100, 5000), 500.0)


@dataclass(frozen=True)
class RecorderConfig:
    directory: str = key(text, "")
    quota_mb: float = key(number(1, 1e7), 1000.0)


@dataclass(frozen=True)
class Config:
    """Paths are absolute once loaded."""

    amplifier: AmplifierConfig = section(AmplifierSection)  # of the type that its `kind` names
    hand: HandConfig = section(HandConfig)
    control: ControlConfig = section(ControlConfig)
    safety: SafetyConfig = section(SafetyConfig)
    recorder: RecorderConfig = section(RecorderConfig)
    model: tuple[str, ...] = key(several(text, MAX_SITES))
    lsl_out: str = key(text, "")
    libemg_out: str = key(address, "")
    libemg_pairs: bool = key(flag, False)
    myogestic_out: bool = key(flag, False)
    backend: str = key(one_of(*BACKENDS), "auto")
    web: str = key(address, "")
    web_hosts: tuple[str, ...] = key(several(text, 16), ())
    updates: bool = key(flag, True)
    learn: bool = key(flag, True)
    method: str = key(one_of(*METHODS), "default")
    n_path: int = key(whole(1, MAX_PATHS), 0)  # 0 until loaded: the method's own
    label: Label = field(default_factory=Label)  # `model` and the recorder follow its participant
    home: str = ""  # the first model, as the file names it

    def shared_file(self, ending: str) -> Path:
        """What belongs to the installation, whoever wears it."""
        model = Path(self.home or self.model[0])
        return model.with_name(f"{model.stem}.{ending}")

    @property
    def participants(self) -> Path:
        return self.shared_file("participants")

    def own_file(self, ending: str) -> Path:
        """What belongs to a wearer lies beside their first model, and is named after it."""
        model = Path(self.model[0])
        return model.with_name(f"{model.stem}.{ending}")

    @property
    def journal(self) -> Journal:
        """For the files that only make sense together: the tuning, and each site's model."""
        tunings = map(self.own_file, (TUNING, SPARE_TUNING))
        return Journal(self.own_file("undo"), [*tunings, *map(Path, self.model)])


class ConfigFile:
    """The user's file as it was when read. The page's tuning is laid over it."""

    def __init__(self, path: Path) -> None:
        self.path, self.table = path, _parse(path)
        self._shared = _configure(self.table, path, str(path))
        self.as_written = _of_participant(self._shared, read_label(self._shared.shared_file(LABEL)))

    @property
    def tuning_path(self) -> Path:
        return self.as_written.own_file(TUNING)

    def labelled(self, label: Label) -> "ConfigFile":
        other = copy.copy(self)
        other.as_written = _of_participant(self._shared, label)
        return other

    def load_tuning(self, ending: str = TUNING) -> Changes:
        """Checked, and after any change that was cut short has been undone."""
        self.as_written.journal.recover()
        path = self.as_written.own_file(ending)
        self.tuned(tuning := read_tuning(path, self.table), str(path))
        return tuning

    def save_tuning(self, tuning: Changes) -> None:
        """With a spare, since no history holds it, and a lost grip limit would be the highest."""
        for ending in (TUNING, SPARE_TUNING):
            write_tuning(self.as_written.own_file(ending), self.table, tuning)

    def tuned(self, tuning: Changes, source: str) -> Config:
        """A mistake is blamed on `source`."""
        config = _configure(overlaid(self.table, tuning), self.path, source)
        return _of_participant(config, self.as_written.label)


def load_config(path: Path) -> Config:
    file = ConfigFile(path)
    return file.tuned(file.load_tuning(), str(file.tuning_path))


def _configure(table: dict[str, Any], path: Path, source: str) -> Config:
    amplifier = table.get("amplifier")
    kind = str(amplifier.get("kind", "")).strip().lower() if isinstance(amplifier, dict) else ""
    if kind not in ("", *FAMILIES):
        raise InputError(f"{source}: amplifier.kind is {kind!r}; give one of {', '.join(FAMILIES)}")
    config = read_table(
        Config, table, source, sections={"amplifier": section_of(kind or "spikerbox")}
    )
    if twice := [k for k in config.amplifier.inputs if config.amplifier.inputs.count(k) > 1]:
        raise InputError(
            f"{source}: amplifier.inputs names input {twice[0]} twice; give each site its own"
        )
    if config.amplifier.inputs and len(config.amplifier.inputs) != len(config.model):
        raise InputError(
            f"{source}: amplifier.inputs must match model; give one input for each model"
        )
    if len(config.control.site_actions) == 2 and len(config.model) != 2:
        raise InputError(
            f"{source}: {config.control.mode} control needs two models; "
            'write model = ["flexor.npz", "extensor.npz"]'
        )
    actions = [action for _, action in config.control.functions]
    if "open" in actions and "close" not in actions:
        raise InputError(
            f"{source}: control.functions can open the hand but not close it; add close"
        )
    if len(set(config.model)) < len(config.model):
        raise InputError(f"{source}: model names a file twice; give each site its own")
    directory = config.recorder.directory
    return replace(
        config,
        amplifier=config.amplifier.completed(source, partial(_beside, path)),
        n_path=config.n_path or METHODS[config.method],
        hand=_with_port(config.hand, path, source),
        control=replace(config.control, folder=_beside(path, ".")),
        recorder=replace(config.recorder, directory=directory and _beside(path, directory)),
        model=tuple(_beside(path, model) for model in config.model),
    )


def _of_participant(config: Config, label: Label) -> Config:
    """Each has a folder for their models and all that lies beside those, and one of flights."""
    config, code = replace(config, label=label, home=config.model[0]), label.participant
    if not code:
        return config
    names, flights = [Path(model).name for model in config.model], config.recorder.directory
    names = names if len(set(names)) == len(names) else [f"{k}-{n}" for k, n in enumerate(names)]
    return replace(
        config,
        model=tuple(str(config.participants / code / name) for name in names),
        recorder=replace(config.recorder, directory=flights and f"{flights}/{code}"),
    )


def load_hand(path: Path) -> HandConfig:
    """What reaches the hand and no more, so that a mistake elsewhere cannot prevent a stop."""
    hand = _parse(path)["hand"]
    if isinstance(hand, dict):
        hand = {name: hand[name] for name in ("kind", "port", "address") if name in hand}
    return _with_port(read_table(HandConfig, hand, str(path), "hand."), path, str(path))


def _with_port(hand: HandConfig, path: Path, source: str) -> HandConfig:
    """A hand that needs no port ignores one, so that `kind` alone can put a real hand aside."""
    if not (usual := HANDS[hand.kind].port):
        return replace(hand, port="")
    if not hand.port:
        raise InputError(
            f'{source}: hand.port is missing; add port = "{usual}", or set kind = "none"'
        )
    return replace(hand, port=_beside(path, hand.port))


def _parse(path: Path) -> dict[str, Any]:
    text = _ODD_SPACES.sub(lambda found: found[1] or " ", read_text(path))
    try:
        return {"hand": {"kind": "none"}} | tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path} is not valid TOML: {error}; write key = 0.5 or key = "text", with plain quotes'
        ) from None


def _beside(config_path: Path, name: str) -> str:
    return str(config_path.absolute().parent / Path(name).expanduser())
