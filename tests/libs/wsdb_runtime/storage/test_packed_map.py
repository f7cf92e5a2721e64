from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from wsdb_runtime.storage import packed_map

TEXTS = st.text("a\0\n\xfe\xff", max_size=3)


@given(st.lists(st.tuples(TEXTS, st.none() | TEXTS)))
def test_it_holds_what_a_dictionary_would_whatever_the_texts(changes):
    with patch.object(packed_map, "SHELVES", 2):
        packed, plain = packed_map.PackedMap(), {}
        for key, value in changes:
            packed.put(key, value)
            plain[key] = value
        assert {key: packed.get(key) for key in plain} == plain
        assert sorted(packed) == sorted(key for key, value in plain.items() if value is not None)
