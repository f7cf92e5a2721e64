"""Lists of certified devices, in the shape that public clients of the FCC's service expect."""

import json

from wsdb_registry.certified.files import read_certified

CHANGE = "Class II Permissive Change"


def grant(fcc_id, code="WGF", status="GI", on="03/14/2019", purpose="Original Equipment"):
    return {
        "applicationPurpose": purpose,
        "equipmentClass": code,
        "fccid": fcc_id,
        "status": status,
        "statusDate": on,
    }


def fccs_list(*rows):
    return read_certified("fcc.json", json.dumps(rows))
