import pytest

from edge.runtime.libemg import line


@pytest.mark.parametrize(
    ("efforts", "paired", "text"),
    [
        ([0.575], False, "[0.5000 0.0000]"),
        ([0.1, 3, 0.15001], False, "[0.0000 1.0000 0.0000]"),
        ([0, 0.575, 1], True, "[-0.5000 1.0000]"),
    ],
)
def test_the_line(efforts, paired, text):
    assert line(efforts, paired, 1766600000.25) == f"{text} 1766600000.250\n".encode()
