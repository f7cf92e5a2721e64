"""Keys, orders, corrections and the other switches of an administrator."""

from benchmarks.costly.scene import VARIANTS, Costly, Scene, in_turn


def requests(scene: Scene) -> Costly:
    yield from _keys(scene)
    yield from _members(scene)
    yield from _corrections(scene)
    order = {"fcc_id": "NOSUCHMODEL", "reason": "A benchmark"}  # or the fleet would rightly stop
    approval = {"account": "costly-licensee", "callsign": "WQBK123"}
    yield (
        "orders and approved call signs",
        [
            scene.call("POST /v1/orders", "admin", order),
            scene.call("POST /v1/approved-callsigns", "admin", approval),
            scene.call("DELETE /v1/orders/{fcc_id}", "admin", **order),
            scene.call("DELETE /v1/approved-callsigns/{account}/{callsign}", "admin", **approval),
        ],
    )
    routes = "PUT /v1/open-bands/{band}", "DELETE /v1/open-bands/{band}"
    yield (
        "opening and closing a band, which reaches every grant",
        [scene.call(route, "admin", band="channel-37") for route in routes],
    )


def _keys(scene: Scene) -> Costly:
    making = scene.call("POST /v1/keys", "admin", {"role": "device", "account": "spare"})
    application = {"role": "device", "name": "Bench", "email": "a@example.com", "purpose": "None"}
    asking = scene.call("POST /v1/keys/requests", "", application)
    approved, rejected = scene.new_ids(asking, 2)
    one, replacing = "/v1/keys/requests/{request_id}", "POST /v1/keys/{key_id}/replacement"
    yield (
        "asking for, making, replacing and revoking keys",
        in_turn(
            [asking],
            [making],
            [scene.call(replacing, "admin", {}, key_id=k) for k in scene.new_ids(making)],
            [scene.call(f"POST {one}/approval", "admin", {"account": "a"}, request_id=approved)],
            [scene.call(f"POST {one}/rejection", "admin", {"reason": "No"}, request_id=rejected)],
            [
                scene.call("DELETE /v1/keys/{key_id}", "admin", key_id=k)
                for k in scene.new_ids(making)
            ],
        ),
    )


def _members(scene: Scene) -> Costly:
    inviting = [
        scene.call("POST /v1/members", "operator", {"email": f"{number}@example.com"})
        for number in range(2 * VARIANTS)
    ]
    ids = [scene.send(each)["id"] for each in inviting[VARIANTS:]]
    removing = [scene.call("DELETE /v1/members/{member_id}", "operator", member_id=i) for i in ids]
    yield "inviting and removing members", in_turn(inviting[:VARIANTS], removing)


def _corrections(scene: Scene) -> Costly:
    """Each correction draws a station's contour again."""
    stations = scene.send(scene.call("GET /v1/stations", "admin", query={"limit": VARIANTS}))
    complaints = ({"entity_id": each["entity_id"], "description": "Too weak"} for each in stations)
    reporting = [scene.call("POST /v1/error-reports", "operator", each) for each in complaints]
    resolution = {"outcome": "Raised", "changes": {"erp_kw": 1000}}
    resolving = "POST /v1/error-reports/{report_id}/resolution"
    ids = [scene.send(each)["id"] for each in reporting]
    yield (
        "error reports and corrections",
        in_turn(reporting, [scene.call(resolving, "admin", resolution, report_id=i) for i in ids]),
    )
