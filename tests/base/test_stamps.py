import time

from whydl.base.stamps import stamp_of_facts


def test_a_database_with_a_fresh_log_is_read_once_more(tmp_path, monkeypatch):
    (tmp_path / "d.sqlite").write_bytes(b"pages")
    (log := tmp_path / "d.sqlite-wal").write_bytes(b"a commit that readers do not see yet")
    stamps = []
    for age in 0, 1, 5, 500:
        monkeypatch.setattr(time, "time", lambda age=age: log.stat().st_mtime + age)
        stamps.append(stamp_of_facts(str(tmp_path / "d.sqlite")))
    assert stamps[0] == stamps[1] != stamps[2] == stamps[3]
