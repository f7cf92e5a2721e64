from wsdb_runtime.export_cache import ExportCache


class Writer:
    """Numbers its files, on a clock of its own."""

    def __init__(self, takes_s):
        self.takes_s, self.now_s, self.count = takes_s, 0, 0

    def __call__(self):
        self.now_s, self.count = self.now_s + self.takes_s, self.count + 1
        return str(self.count)


def test_a_file_is_written_once_for_each_version():
    write = Writer(takes_s=1)
    cache = ExportCache(lambda: write.now_s)
    assert [cache.get("a", write, version) for version in (7, 7, 8)] == [b"1", b"1", b"2"]
    assert cache.get("b", write, 8) == b"3"


def test_a_file_with_no_version_is_kept_only_if_it_was_slow_and_not_for_long():
    write = Writer(takes_s=0.01)
    cache = ExportCache(lambda: write.now_s)
    assert [cache.get("a", write) for _ in range(2)] == [b"1", b"2"]
    write.takes_s = 2
    assert cache.get("a", write) == b"3"
    write.now_s += 19
    assert cache.get("a", write) == b"3"
    write.now_s += 2
    assert cache.get("a", write) == b"4"
