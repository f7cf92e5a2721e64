"""An administrator's import, over REST."""

from tests.support.product import eventually


class Upload:
    def __init__(self, server, key, job):
        self.server, self.key, self.path = server, key, f"/v1/imports/{job['id']}"

    @classmethod
    def of(cls, server, key, name, content, source=None):
        wanted = {"files": [{"name": name, "size_bytes": len(content)}], "source": source}
        job = server.ok("POST", "/v1/imports", key, json=wanted)
        upload, size = cls(server, key, job), job["part_bytes"]
        for part, start in enumerate(range(0, len(content), size)):
            path = f"{upload.path}/files/0/parts/{part}"
            server.ok("PUT", path, key, content=content[start : start + size])
        server.ok("POST", f"{upload.path}/preview", key)
        return upload

    @classmethod
    def rollback(cls, server, key, version):
        job = server.ok("POST", "/v1/imports/rollbacks", key, json={"version": version})
        return cls(server, key, job)

    def when_idle(self):
        def idle_job():
            job = self.server.ok("GET", self.path, self.key)
            return job["state"] not in ("previewing", "applying") and job

        return eventually(idle_job, 240)

    def apply(self, force=False):
        self.when_idle()
        self.server.ok("POST", f"{self.path}/application", self.key, json={"force": force})
        return self.when_idle()
