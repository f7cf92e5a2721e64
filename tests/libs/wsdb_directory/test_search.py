import sys
import unicodedata

from wsdb_directory.search import search_text


def test_every_letter_is_stored_alike_in_each_of_its_cases_and_encodings():
    letters = [c for c in map(chr, range(sys.maxunicode + 1)) if c.upper() != c.lower()]
    assert len(letters) > 2000
    for letter in letters:
        forms = letter.upper(), letter.lower(), letter.title(), unicodedata.normalize("NFD", letter)
        assert {search_text("ID", each) for each in forms} == {search_text("ID", letter)}, letter
