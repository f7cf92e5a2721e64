"""The states that a device can be in."""

from enum import StrEnum


class DeviceState(StrEnum):
    """A device is in the first of these that holds for it."""

    BARRED = "barred"
    REFUSED = "refused"
    OVER_AIRTIME = "over-airtime"
    WAITING_ON_NOTICE = "waiting-on-notice"
    NEVER_POLLED = "never-polled"
    SILENT = "silent"
    NO_CHANNELS = "no-channels"
    SERVED = "served"


class Withheld(StrEnum):
    """Why a device's last answer had no channel. The values are stored."""

    NOTHING = ""
    ORDER = "order"
    MASTER_ORDER = "master-order"
    AIRTIME = "airtime"
    NOTICE = "notice"
    CLOSED = "closed"
    CLOSED_BUT_DUPLEX_GAP = "closed-but-duplex-gap"


CLOSED_BY_ITS_PLACE = Withheld.CLOSED.value, Withheld.CLOSED_BUT_DUPLEX_GAP.value
