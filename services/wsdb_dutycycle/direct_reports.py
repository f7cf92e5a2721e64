"""Answers `POST /v1/airtime` without FastAPI's router, which costs more than a report does."""

import logging
from dataclasses import dataclass
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError

from wsdb_dutycycle.reports import Intake
from wsdb_runtime.access.keys import KeyFinder, authorize
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.http.direct_routes import DirectReply, DirectRequest
from wsdb_runtime.http.middleware import accepted_at_header
from wsdb_runtime.http.problems import internal_problem, problem_of, problem_of_fields

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DirectReports:
    keys: KeyFinder
    intake: Intake

    async def answer(self, post: DirectRequest) -> DirectReply:
        scheme, _, key = post.headers.get(b"authorization", b"").decode("latin-1").partition(" ")
        try:
            if post.overload:
                raise post.overload
            bearer = key.strip() if scheme.lower() == "bearer" else None
            caller = await authorize(self.keys, bearer, Role.DEVICE, admits_bound=True)
            count = await self.intake.accept(caller, post.body)
        except RefusalError as refusal:
            problem = problem_of(refusal)
        except RequestValidationError as error:
            problem = problem_of_fields(error)
        except Exception:
            log.exception("a request failed")
            problem = internal_problem()
        else:
            headers = (b"content-type", b"application/json"), accepted_at_header()
            return DirectReply(b'{"accepted":%d}' % count, None, HTTPStatus.ACCEPTED.value, headers)
        own = tuple(each for each in problem.raw_headers if each[0] != b"content-length")
        return DirectReply(bytes(problem.body), None, problem.status_code, own)
