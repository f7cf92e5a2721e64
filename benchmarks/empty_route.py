"""The yardstick: a FastAPI route that reads the raw body, served as wsdb is."""

from fastapi import FastAPI, Request, Response

from wsdb.hosting.listener import Listener
from wsdb_runtime.settings import Settings

app = FastAPI()


@app.post("/paws")
async def read_body(request: Request) -> Response:
    await request.body()
    return Response(b"{}", media_type="application/json")


async def _always_ready() -> None:
    return


if __name__ == "__main__":
    app.state.check_ready = _always_ready
    with Listener(Settings(), "127.0.0.1", 0) as listener:
        listener.serve(app, lambda: print(f"ready at {listener.url}", flush=True))
