"""A configuration as people type and paste it."""

import pytest

from edge.base.errors import InputError
from edge.config.settings import load_config


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u200b", "\u3000"])
def test_an_odd_space_is_a_space(tmp_path, space):
    (path := tmp_path / "a.toml").write_text(
        f'model ={space}"m.npz"\n[amplifier]{space}\nport = "x"\n{space}rate_hz = 5000\n', "utf-8"
    )
    assert load_config(path).amplifier.rate_hz == 5000


@pytest.mark.parametrize("line", ['n_path = "64"', "learn = 'true'"])
def test_a_number_in_quotes_is_told_to_drop_them(tmp_path, line):
    (path := tmp_path / "a.toml").write_text(f'{line}\nmodel = "m.npz"\n[amplifier]\nport = "x"\n')
    with pytest.raises(InputError, match="without quotes"):
        load_config(path)
