import numpy as np
import pytest

from edge.api import InputError, Prompt, read_prompts
from edge.base.prompts import levels_at

HEAD = "onset\tduration\ttrial_type\tstart_level\tend_level\n"


def test_a_spreadsheets_table_is_read(tmp_path):
    text = "Trial Type;Onset;Duration;End Level\r\n Fist ;2,5;2;0,5\r\nREST;0;2;\r\nn/a;7;1;\r\n;;;\r\n"
    (tmp_path / "p.csv").write_text(text, "utf-16")
    prompts = read_prompts(tmp_path / "p.csv")
    assert prompts == [Prompt(0, 2, "rest"), Prompt(2.5, 2, "fist", 1, 0.5)]
    assert np.array_equal(
        levels_at(prompts, np.array([1, 2.2, 3.5]))[:, 0], [0, np.nan, 0.75], equal_nan=True
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time\tname\n0\tfist\n", "no columns"),
        (HEAD + "0\t2\trest\t0\t0\n", "0 functions"),
        (HEAD + "0\t2\tfist\t0\t100\n", "line 2 has the end_level '100'"),
        (HEAD + "0\tnan\tfist\t0\t1\n", "duration"),
        (HEAD + "0\t2\tfist\t0\t1\n2\t2\tfi", "line 3 does not fill"),
        (HEAD + "0\t3\trest\t0\t0\n2\t2\tfist\t0\t1\n", "overlap at 2 s"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    (tmp_path / "p.tsv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_prompts(tmp_path / "p.tsv")
