import json
import random

import pytest

from wsdb_availability.paws import channel_pieces
from wsdb_availability.paws.encoded_spectrum import SpectrumEncoder
from wsdb_events.channel_powers import unpack_powers
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_rules.channels import SERVICE_BAND_CHANNELS, TV_CHANNELS
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import BONDABLE
from wsdb_rules.ruleset import rule_set


def read(spectrum):
    record = Grant.FromString(spectrum.ranges_record + spectrum.powers_record)
    return json.loads(bytes(spectrum.profiles)), record, unpack_powers(spectrum.channel_powers)


def test_a_step_in_power_is_two_points_at_one_frequency_and_a_gap_starts_a_profile():
    """RFC 7545 5.12, on channels 14, 15 and 17 of 73.603."""
    levels = bytes(14) + bytes([6, 8, 0, 1]) + bytes(34)
    spectrum = SpectrumEncoder(rule_set()).from_levels(levels, DeviceClass.FIXED, False, ())
    profiles, record, logged = read(spectrum)
    assert [[(point["hz"] / 1e6, point["dbm"]) for point in each] for each in profiles] == [
        [(470, 36), (476, 36), (476, 42), (482, 42)],
        [(488, 16), (494, 16)],
    ]
    assert record.powers_dbm == {14: 36, 15: 42, 17: 16}
    assert logged == {14: (36, 36), 15: (42, 42), 17: (16, 16)}


@pytest.mark.parametrize("seed", range(4))
def test_joined_pieces_say_what_encoding_the_whole_does(seed, monkeypatch):
    monkeypatch.setattr(channel_pieces, "MOST_PIECES_WRITTEN", 52)
    rng, encoder = random.Random(seed), SpectrumEncoder(rule_set())
    for _ in range(150):
        kind = rng.choice([DeviceClass.FIXED] * 3 + [DeviceClass.MODE_2, DeviceClass.NARROWBAND])
        levels, choices = bytearray(52), rng.choices([0, 0, 1, 1, 2, 6, 8], k=3)
        for channel in (*TV_CHANNELS, 37, *SERVICE_BAND_CHANNELS):
            levels[channel] = rng.choice(choices)
            if levels[channel] and channel < 37 and kind is DeviceClass.FIXED:
                levels[channel] += BONDABLE * (rng.random() < 0.6)
        levels[45] = levels[46] = rng.choice([0, 1])
        capabilities = rng.choice([(), ((175e6, 200e6), (473e6, 474e6), (475e6, 660e6))])
        terms = bytes(levels), kind, kind is not DeviceClass.FIXED and seed % 2 == 0, capabilities
        joined = read(encoder.from_levels(*terms))
        with monkeypatch.context() as patched:
            patched.setattr(channel_pieces, "MOST_PIECES_WRITTEN", 0)
            assert joined == read(SpectrumEncoder(rule_set()).from_levels(*terms)), terms
