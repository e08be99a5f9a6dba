"""What has been learned since a fitting. It is a model file of its own, beside the fitted one."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import reading
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model, model_bytes

log = logging.getLogger(__name__)


class Shelf:
    """The place for one fitting's revisions. What stems from another fitting counts for nothing."""

    def __init__(self, fitted_path: Path) -> None:
        self.path = fitted_path.with_name(f"{fitted_path.stem}.learned{fitted_path.suffix}")
        with reading(fitted_path) as file:
            self._digest = hashlib.sha256(file.read()).hexdigest()
        self.fitted = load_model(fitted_path)
        self._stamp = self._stamp_now()

    @property
    def touched(self) -> bool:
        """Whether somebody else has written or removed the file, since it was last used here."""
        return self._stamp != self._stamp_now()

    def load(self) -> AnyModel:
        """The latest revision, or else the fitted model."""
        self._stamp = self._stamp_now()
        if self._stamp is None:
            return self.fitted
        try:
            model = load_model(self.path)
            with reading(self.path) as file, np.load(file, allow_pickle=False) as stored:
                return model if str(stored.get("fitted_sha256")) == self._digest else self.fitted
        except InputError as error:
            log.warning("%s, so the fitted model is used", str(error).rpartition("; ")[0])
            return self.fitted

    def save(self, model: AnyModel) -> None:
        data = model_bytes(model, fitted_sha256=self._digest)
        with writing(self.path) as file:
            file.write(data)
        self._stamp = self._stamp_now()

    def forget(self) -> None:
        """Back to the fitting. Only the numbers that were given out stay taken."""
        if self.path.exists():
            self.save(replace(self.fitted, next_id=self.load().next_id))

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns
