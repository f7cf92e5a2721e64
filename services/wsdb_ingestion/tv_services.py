"""The FCC's codes for kinds of TV station: two letters before 2014, and three since."""

FULL_SERVICE = frozenset(("DTV", "DTS", "DT", "DD"))
ANALOG_SERVICES = frozenset(("TV", "CA", "TX", "LPA", "ACA"))
# A station has these as well as its main transmitter: auxiliaries, and replacement translators.
SECONDARY_SERVICES = frozenset(("DTX", "DX", "DRT"))
TV_SERVICES = (
    FULL_SERVICE | ANALOG_SERVICES | SECONDARY_SERVICES | {"DCA", "DC", "LPD", "LPT", "LD"}
)
