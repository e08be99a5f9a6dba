"""The configured models, and the amplifier's channels that each one reads."""

from collections.abc import Sequence

from edge.config.settings import AmplifierConfig, Config
from edge.decomposition.streaming import check_models
from edge.electrodes.common.model import AnyModel
from edge.electrodes.model_file import load_model
from edge.errors import InputError


def site_columns(config: AmplifierConfig, widths: Sequence[int]) -> list[range]:
    """Each model's amplifier channels: from its entry in `inputs`, or else one after another."""
    firsts = config.inputs or [sum(widths[:k]) for k in range(len(widths))]
    sites = [range(first, first + width) for first, width in zip(firsts, widths, strict=True)]
    for site in sites:
        if site.stop > config.channels:
            raise InputError(
                f"a model needs {len(site)} channels from input {site.start}, and the amplifier is "
                f"set to {config.channels}; correct amplifier.channels or amplifier.inputs"
            )
    return sites


def load_models(config: Config) -> list[AnyModel]:
    """The configured models, once they are known to suit the amplifier."""
    models = [load_model(path) for path in config.model]
    for path, model in zip(config.model, models, strict=True):
        if (width := config.amplifier.channels_per_site) and width != model.n_channels:
            raise InputError(
                f"{path} has {model.n_channels} channels, and the amplifier gives each site {width}; "
                "correct the amplifier's settings, or calibrate again"
            )
        if not model.physical:
            raise InputError(
                f"{path} comes from a recording with no physical unit, so its scale is unknown; "
                "calibrate with --unit, or with -c"
            )
    site_columns(config.amplifier, [model.n_channels for model in models])
    check_models(models, config.amplifier.rate_hz, config.method)
    return models
