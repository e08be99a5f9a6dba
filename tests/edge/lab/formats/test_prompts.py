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


PLAIN = "0\t2\trest\t1\t1\n2\t2\tfist\t1\t1\n"


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("0\t0\tstart\n1\tn/a\tcue\n1\t\tcue\n" + PLAIN, "no duration is no prompt (start, cue)"),
        ("0\t2\trest\n2\t2\tfist\n", ""),
        ("2\t2\tfist\t1\t1\n0\t2\trest", ""),
        ("(s)\t(s)\n" + PLAIN, ""),
        ("-\t-\t\t-\t-\n" + PLAIN, ""),
        ("[ms]\t[ms]\t-\t-\t-\n0\t2000\trest\n2000\t2000\tfist\n", ""),
        ('"1"\t0\t2\t"rest"\tNA\tNA\n"2"\t2\t2\t"fist"\t1\t1\n', ""),
        (PLAIN.replace("rest", "Rest."), ""),
        (PLAIN + "4\t1\tBAD_ACQ_SKIP\n4\t0\tEDGE boundary\n", "not to be used"),
        (PLAIN.replace("rest", "No Motion"), '"no motion" is taken for rest'),
        (PLAIN.replace("rest", "rest_period"), "taken for rest"),
    ],
)
def test_a_table_as_people_type_it(tmp_path, caplog, rows, warning):
    (tmp_path / "p.tsv").write_text(HEAD + rows)
    assert read_prompts(tmp_path / "p.tsv") == [Prompt(0, 2, "rest"), Prompt(2, 2, "fist")]
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_bad_stretch_is_cut_out_of_its_prompt(tmp_path):
    (tmp_path / "p.tsv").write_text(HEAD + "0\t4\tfist\t0\t1\n1\t2\tBAD_motion\n")
    parts = [Prompt(0, 1, "fist", 0, 0.25), Prompt(3, 1, "fist", 0.75, 1)]
    assert read_prompts(tmp_path / "p.tsv") == parts


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("0\t0\trest\n2\t0\tfist\n", "give each prompt its duration"), ("0\t2\n", "does not fill")],
)
def test_what_cannot_be_made_a_prompt_is_refused(tmp_path, rows, cause):
    (tmp_path / "p.tsv").write_text(HEAD + rows)
    with pytest.raises(InputError, match=cause):
        read_prompts(tmp_path / "p.tsv")
