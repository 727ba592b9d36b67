"""The files that hold compiled kernels and parsers' tables."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from ctmc.cache import Slot


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (file := tmp_path / "module.py").touch()
    return file


def test_only_the_same_thing_from_the_same_ingredients_is_read(source):
    Slot(source, "name", "variant", "flour").write(b"bread")
    assert Slot(source, "name", "variant", "flour").read() == b"bread"
    assert Slot(source, "name", "variant", "meal").read() is None
    assert Slot(source, "name", "another", "flour").read() is None


def test_a_file_that_is_cut_short_or_damaged_counts_as_missing(source):
    slot = Slot(source, "name", "", "")
    slot.write(b"some machine code")
    (file,) = source.with_name("__pycache__").iterdir()
    whole = file.read_bytes()
    for place in range(len(whole)):
        for broken in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :],
        ):
            file.write_bytes(broken)
            assert slot.read() is None
    slot.write(b"anew")
    assert slot.read() == b"anew"


def test_where_a_folder_cannot_be_written_the_next_is_tried(source):
    source.with_name("__pycache__").touch()  # a file in the way stops even the superuser
    Slot(source, "first", "", "").write(b"kept")
    assert Slot(source, "first", "", "").read() == b"kept"
    source.with_name("user").rename(source.with_name("moved"))
    source.with_name("user").touch()
    Slot(source, "second", "", "").write(b"lost")
    assert Slot(source, "second", "", "").read() is None


def test_writers_at_once_never_leave_a_mixture(source):
    contents = [bytes([number]) * 10**5 for number in range(4)]

    def write_and_read(content):
        Slot(source, "name", "", "").write(content)
        return Slot(source, "name", "", "").read()

    with ThreadPoolExecutor(4) as pool:
        assert {None} != set(pool.map(write_and_read, contents * 20)) <= {None, *contents}
