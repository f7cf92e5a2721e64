"""REST errors as RFC 9457 problem documents."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from wsdb_runtime.errors import RefusalError
from wsdb_runtime.validation_wording import field_errors

MOST_FAULTS_LISTED = 10
PROBLEM_JSON = "application/problem+json"


class FieldProblem(BaseModel):
    field: str = Field(
        description="The parameter, or the path in the body", examples=["points.0.lat"]
    )
    detail: str


class Problem(BaseModel):
    """Why a request was refused or failed (RFC 9457)."""

    type: str = Field(
        description="It ends in a stable cause, which a program can match.",
        examples=["urn:wsdb:problem:bad-position"],
    )
    title: str = Field(description="The name of the HTTP status")
    status: int
    detail: str = Field(description="What is wrong, for people")
    errors: list[FieldProblem] = Field(
        default=[], description="For `invalid-input`, what is wrong with each field"
    )
    warnings: list[str] = Field(
        default=[], description="The parts of the request that were not used"
    )


def problem(
    status: int,
    cause: str,
    detail: str,
    headers: Mapping[str, str] | None = None,
    errors: Sequence[FieldProblem] = (),
) -> JSONResponse:
    body = Problem(
        type=f"urn:wsdb:problem:{cause}",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_encodable(detail),
    )
    if errors:
        body.errors = list(errors)
    return JSONResponse(
        body.model_dump(exclude_unset=True), status, headers, media_type=PROBLEM_JSON
    )


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()  # JSON input can hold lone surrogates


def problem_of(error: RefusalError) -> JSONResponse:
    headers = {"Retry-After": str(error.retry_after_s)} if error.retry_after_s else {}
    if error.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = "Bearer"
    return problem(error.status, error.cause, str(error), headers)


def problem_of_fields(error: RequestValidationError) -> JSONResponse:
    errors = [
        FieldProblem(field=_encodable(".".join(at[1:])[:80] or at[0]), detail=_encodable(words))
        for at, words in field_errors(error.errors()[:MOST_FAULTS_LISTED])
    ]
    detail = "; ".join(f"{each.field}: {each.detail}" for each in errors)
    return problem(422, "invalid-input", detail, errors=errors)


def internal_problem() -> JSONResponse:
    return problem(500, "internal", "wsdb failed; the cause is in its log")


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(RefusalError)
    async def refusal(_request: Request, error: RefusalError) -> JSONResponse:
        return problem_of(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> JSONResponse:
        return problem_of_fields(error)

    @app.exception_handler(HTTPException)
    async def http(_request: Request, error: HTTPException) -> JSONResponse:
        return problem(error.status_code, f"http-{error.status_code}", error.detail, error.headers)

    @app.exception_handler(Exception)
    async def fault(_request: Request, _error: Exception) -> JSONResponse:
        # Starlette raises the error again after this, and the middleware logs it.
        return internal_problem()
