"""The layouts are those of the kernel's documentation of cgroups, versions 1 and 2."""

import pytest

from agent import machine

V1 = "4:memory:/job/step\n2:cpu,cpuacct:/job/step\n0::/"


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(128)))
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "GROUP_ROOT", tmp_path)

    def lay_out(own, files):
        for name, text in (files | {"own": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return lay_out


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 128),
        ("0::/", {"cpu.max": "25600000 100000"}, 128),
        ("0::/pod/box", {"pod/cpu.max": "400000 100000", "pod/box/cpu.max": "max 100000"}, 4),
        (V1, {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        (V1, {"cpu/job/cpu.cfs_quota_us": "150000", "cpu/job/cpu.cfs_period_us": "50000"}, 3),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 128),
    ],
)
def test_a_quota_limits_the_cores(cgroups, own, files, cores):
    cgroups(own, files)
    assert machine.available_cores() == cores


def test_a_jobs_memory_leaves_out_the_file_cache(cgroups):
    files = {"job/memory.max": "1000", "job/memory.current": "900", "job/step/memory.max": "max"}
    cgroups("0::/job/step", files | {"job/memory.stat": "active_file 100\ninactive_file 200"})
    assert machine.memory_limits()[1:] == [(1000, 600)]
    files = {"limit_in_bytes": "500", "usage_in_bytes": "400"}
    files["stat"] = "total_active_file 10\ntotal_inactive_file 20"
    cgroups(V1, {f"memory/job/memory.{name}": text for name, text in files.items()})
    assert machine.memory_limits()[1:] == [(500, 370)]
