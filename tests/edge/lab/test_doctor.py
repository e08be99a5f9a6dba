from edge.decode.backends import NoGpu
from edge.lab.doctor import validate


def test_a_gpu_that_is_present_and_unusable_is_a_warning(tmp_path, monkeypatch):
    def fail(*_):
        raise NoGpu("AttributeError: row_stack")

    monkeypatch.setattr("edge.lab.doctor.self_test", fail)
    assert next(validate(None, tmp_path)).status == "skipped"
    (tmp_path / "dev/nvgpu").mkdir(parents=True)
    finding = next(validate(None, tmp_path))
    assert finding.status == "warning" and "row_stack" in finding.detail
