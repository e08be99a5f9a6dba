from dataclasses import replace

import pytest

from edge.base.errors import InputError
from edge.config.settings import ConfigFile, load_config, load_hand
from edge.config.sites import site_columns
from tests.support import FIXTURES, PROJECT

TEXT = (FIXTURES / "config-v1.toml").read_text()


def test_the_first_configuration_and_the_example_load():
    config = load_config(FIXTURES / "config-v1.toml")
    assert config.model == (str(FIXTURES / "model.npz"),)
    assert (config.amplifier.rate_hz, config.hand.limit, config.n_path) == (10000, 750, 192)
    assert not config.hand.home_at_start
    assert load_config(PROJECT / "systemd/myoedge.toml").recorder.directory


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes(f"# µV\r\n{TEXT}".encode(encoding))
    assert load_config(tmp_path / "c.toml").amplifier.microvolts_per_count == 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("grasp =", "grassp =", "control.grassp is not a known key; did you mean grasp?"),
        ("[control]", "[extras]", "extras is not a known key"),
        ("cylindrical", "fist", "one of cylindrical, lateral, pinch"),
        ("= 10000", "= nan", "a number from 200"),
        ("= 10000", '= "10000"', "a number from 200"),
        ("= 10000", "= 2000", "4000 Hz"),
        ("= 14", "= 12", "one of 10, 14"),
        ("channels = 1", "channels = true", "a whole number"),
        ("channels = 1", "channels = 1\ninputs = 2", "amplifier.channels"),
        ("= 0.5", "= 0,5", "not valid TOML"),
        ('kind = "alpes"', "current_limit_ma = 76", "from 1 to 75"),
        ("channels = 1", "inputs = [1, 1]", "input 1 twice"),
        ("channels = 1", 'counts_of = "x"', "not a known key"),
        ('"spikerbox"', '"quattrocento"', "amplifier.host is missing"),
        ('"spikerbox"', '"other"', "one of spikerbox, quattrocento"),
        ("model.npz", "gone.npz", "gone.npz does not exist"),
        ('"alpes"', '"robot"', "one of alpes, ability, inspire, virtual, none"),
        ('port = "/dev/myoedge-hand"', "", "hand.port is missing"),
        ("", "", "hand is absent"),
    ],
)
def test_mistakes(refused, workdir, old, new, cause):
    (workdir / "c.toml").write_text(TEXT.replace(old, new).replace("/dev/myoedge-", ""))
    assert cause in refused("run", "-c", "c.toml")


def test_a_stop_needs_only_the_hands_port(tmp_path):
    (tmp_path / "c.toml").write_text(TEXT.replace("grasp =", "grassp ="))
    assert load_hand(tmp_path / "c.toml").port == "/dev/myoedge-hand"


@pytest.mark.parametrize(
    ("section", "kind"),
    [("", "none"), ('[hand]\nport = "p"', "alpes"), ("[hand]\nkind = 'None'", "none")],
)
def test_the_kind_of_hand_survives_a_tuned_grip(tmp_path, section, kind):
    (path := tmp_path / "c.toml").write_text(f'model = "m.npz"\n[amplifier]\nport = "a"\n{section}')
    ConfigFile(path).save_tuning({"hand.current_limit_ma": 40})
    hand = load_config(path).hand
    assert (hand.kind, hand.current_limit_ma, load_hand(path).kind) == (kind, 40, kind)


def test_sites_may_not_overlap():
    amplifier = replace(
        load_config(FIXTURES / "config-v1.toml").amplifier, channels=6, inputs=(0, 2)
    )
    assert site_columns(amplifier, [2, 3]) == [range(2), range(2, 5)]
    with pytest.raises(InputError, match="share input 2"):
        site_columns(amplifier, [3, 3])
