"""Changing the participant, the session or the condition while the service runs."""

import logging
from contextlib import suppress

from edge.base.errors import InputError
from edge.config.label import Label, write_label
from edge.config.settings import LABEL, Config
from edge.runtime.service import Service
from edge.runtime.setup import Setup

log = logging.getLogger(__name__)


def known_participants(config: Config) -> list[str]:
    with suppress(OSError):
        return sorted(path.name for path in config.participants.iterdir() if path.is_dir())
    return []


def relabel(setup: Setup, service: Service, label: Label) -> Setup:
    """The setup of that label's participant, now in force. If it raises, nothing has changed."""
    folder = setup.config.participants / label.participant
    try:
        if label.participant:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder} ({error.strerror}); correct its owner") from None
    new = Setup(setup.file.labelled(label), may_lack_model=True, amplifier=setup.config.amplifier)
    if new.models and new.sites != setup.sites:
        raise InputError(
            f"the model of {label.participant or 'the installation'} has other channels than those "
            "in use; set amplifier.channels_per_site to suit it, and restart the service"
        )
    new.sites = setup.sites
    write_label(setup.config.shared_file(LABEL), label)
    new.resume(service)  # a new decoder, so the flight recorder starts a new part
    said = ", ".join(f"{name} {code or 'none'}" for name, code in vars(label).items())
    log.info("%s", said)
    service.mark("label", said)
    return new
