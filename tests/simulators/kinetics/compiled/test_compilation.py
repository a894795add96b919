import errno

import pytest

from simulators.kinetics.compiled.compilation import _locked


@pytest.mark.timeout(5)
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_an_old_lock_file_blocks_nothing_where_flock_is_missing(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no flock")

    (path := tmp_path / "kernel.lock").touch()
    monkeypatch.setattr("fcntl.flock", refuse)
    with _locked(path) as held:
        assert held is None
