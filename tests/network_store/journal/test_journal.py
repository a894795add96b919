import pytest

from network_store import InputError
from network_store.journal.frames import HEADER, JournalWriter, create_journal, read_frames

CONTENTS = [["first"], [{"a": b"\x00" * 30}], ["third", 3], [4.5]]


@pytest.fixture
def journal(tmp_path):
    path = tmp_path / "journal"
    create_journal(path, CONTENTS[0])
    writer = JournalWriter(path, path.stat().st_size)
    for content in CONTENTS[1:]:
        writer.append(content)
    writer.close()
    return path


def contents(path):
    return [frame.content() for frame in read_frames(path)]


def test_a_cut_at_any_byte_keeps_the_whole_frames_and_can_be_appended_to(journal):
    data, ends = journal.read_bytes(), [frame.end for frame in read_frames(journal)]
    for cut in range(ends[0], len(data) + 1):
        journal.write_bytes(data[:cut])
        whole = sum(end <= cut for end in ends)
        assert contents(journal) == CONTENTS[:whole]
        writer = JournalWriter(journal, ends[whole - 1])
        writer.append(["more"])
        writer.close()
        assert contents(journal) == [*CONTENTS[:whole], ["more"]]


def test_a_tail_of_zeros_is_set_aside(journal):
    size = journal.stat().st_size
    journal.write_bytes(journal.read_bytes() + bytes(4096))
    assert contents(journal) == CONTENTS
    JournalWriter(journal, size).close()
    assert journal.with_name(f"journal.torn-at-{size}").read_bytes() == bytes(4096)


def test_a_flipped_bit_before_the_last_frame_is_reported(journal):
    data, last = journal.read_bytes(), list(read_frames(journal))[-1].start
    for position in range(last):
        damaged = bytearray(data)
        damaged[position] ^= 4
        journal.write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged|version"):
            contents(journal)


def test_a_newer_version_is_refused(journal):
    journal.write_bytes(HEADER[:-4] + b"\x09\0\0\0")
    with pytest.raises(InputError, match="version 9, which needs a newer kinscout"):
        contents(journal)
