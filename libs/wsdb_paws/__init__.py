"""The messages of PAWS (RFC 7545), which are read leniently and written strictly.

>>> from wsdb_paws import PawsError, decode_body, read_call, read_request
>>> call = read_call(decode_body(b'{"method": "spectrum.paws.init", "params": {}}'))
>>> try:
...     read_request(call)
... except PawsError as error:
...     print(error.code.name)
MISSING
"""

from typing import TYPE_CHECKING

from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb_paws.errors import ErrorCode, PawsError
    from wsdb_paws.owners import Owner
    from wsdb_paws.parameters import RULESET_ID, Antenna, Descriptor, DeviceType, Location
    from wsdb_paws.requests import (
        InitRequest,
        RegistrationRequest,
        SpectrumRequest,
        UseNotification,
        VerificationRequest,
        read_request,
    )
    from wsdb_paws.rpc import Call, Method, decode_body, failure, id_of, read_call, success
    from wsdb_paws.spectrum import PowerRange, read_spectra, schedule
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb_paws.errors": "ErrorCode PawsError",
            "wsdb_paws.owners": "Owner",
            "wsdb_paws.parameters": "RULESET_ID Antenna Descriptor DeviceType Location",
            "wsdb_paws.requests": (
                "InitRequest RegistrationRequest SpectrumRequest "
                "UseNotification VerificationRequest read_request"
            ),
            "wsdb_paws.rpc": "Call Method decode_body failure id_of read_call success",
            "wsdb_paws.spectrum": "PowerRange read_spectra schedule",
        },
    )

__all__ = [
    "RULESET_ID",
    "Antenna",
    "Call",
    "Descriptor",
    "DeviceType",
    "ErrorCode",
    "InitRequest",
    "Location",
    "Method",
    "Owner",
    "PawsError",
    "PowerRange",
    "RegistrationRequest",
    "SpectrumRequest",
    "UseNotification",
    "VerificationRequest",
    "decode_body",
    "failure",
    "id_of",
    "read_call",
    "read_request",
    "read_spectra",
    "schedule",
    "success",
]
