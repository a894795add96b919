import hashlib
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import pytest

from network_store import InputError
from network_store.journal.store import EntryLabel, SharedStore

LABEL = EntryLabel("task", "method")
WRITER = """
import hashlib, itertools, sys
from network_store.journal.store import EntryLabel, SharedStore
store = SharedStore.opened(sys.argv[1])
print(flush=True)
for key in itertools.cycle(hashlib.sha256(bytes([n])).hexdigest() for n in range(4)):
    store.put(key, EntryLabel("task", "method"), key * 20_000)
"""


def key_of(number):
    return hashlib.sha256(bytes([number])).hexdigest()


def test_writers_that_race_and_are_killed_leave_only_whole_entries(tmp_path):
    moments, folder = random.Random(0), tmp_path / "store"
    for _ in range(2):
        command = [sys.executable, "-c", WRITER, folder]
        writers = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
        assert [writer.stdout.readline() for writer in writers] == [b"\n"] * 3
        store = SharedStore.existing(folder)
        for writer in writers:
            deadline = time.monotonic() + moments.uniform(0.05, 0.2)
            while time.monotonic() < deadline:
                assert store.get(key_of(0), str) in (None, key_of(0) * 20_000)
            writer.kill()
            writer.communicate()
    assert [label for _, label in store.labels()] == [LABEL] * 4
    assert not store.damaged_since(0)


@pytest.mark.parametrize("damage", [lambda d: d[:-1], lambda d: d[:-1] + b"!", lambda d: b""])
def test_a_damaged_entry_is_set_aside_and_counted(tmp_path, damage):
    store = SharedStore.opened(tmp_path)
    store.put(key_of(1), LABEL, [1.5, "text"])
    ((path, _),) = store.labels()
    path.write_bytes(damage(path.read_bytes()))
    assert list(store.labels()) == [(path, None)]
    assert store.get(key_of(1), list) is None
    assert (store.damaged_since(time.time() - 60), store.damaged_since(time.time() + 60)) == (1, 0)


def test_an_entry_under_another_key_is_damaged(tmp_path):
    store = SharedStore.opened(tmp_path)
    for number in (1, 2):
        store.put(key_of(number), LABEL, number)
    one, other = (path for path, _ in store.labels())
    other.write_bytes(one.read_bytes())
    assert store.get(other.name, int) is None


def test_entries_get_the_permissions_of_the_store(tmp_path):
    tmp_path.chmod(0o770)
    before = os.umask(0o077)
    try:
        SharedStore.opened(tmp_path).put(key_of(1), LABEL, 1)
    finally:
        os.umask(before)
    ((path, _),) = SharedStore(tmp_path).labels()
    assert (path.parent.stat().st_mode & 0o777, path.stat().st_mode & 0o777) == (0o770, 0o660)


def test_a_folder_with_other_files_or_of_a_later_version_is_refused(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="is no store"):
        SharedStore.opened(tmp_path)
    (tmp_path / "kinscout-store.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="needs a newer kinscout"):
        SharedStore.opened(tmp_path)


def test_the_sample_of_version_1_opens():
    store = SharedStore.existing(Path(__file__).parents[1] / "samples/store-v1")
    ((path, label),) = store.labels()
    assert (label.task, label.method, label.subject) == ("single_point", "GFN2-xTB", "H₂O")
    assert store.get(path.name, dict)["results"][0]["energy"] == label.energy
