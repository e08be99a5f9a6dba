import pytest

from edge.lab.formats.read import read_recording


@pytest.fixture
def opened(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return read_recording(tmp_path / "a.csv", **options)

    return read
