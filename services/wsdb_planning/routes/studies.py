"""The routes for studies. They need no key, and are rate-limited without one."""

import asyncio
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from wsdb_planning.advice.forms import SHOWS_PROGRESS, Uncertainty
from wsdb_planning.routes.lookups import Lookups
from wsdb_planning.routes.progress_stream import respond
from wsdb_planning.studies.answer import Study
from wsdb_planning.studies.files import study_csv, study_geojson
from wsdb_planning.studies.question import BANDS, checked_question
from wsdb_planning.studies.runner import StudyRunner
from wsdb_rules.amendments import MOST_CHARACTERS
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RULE_SET_NAMES, RuleSet
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.files.fields import Metres
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.declarations import EVENT_STREAM, GEO_JSON, sends, sends_file
from wsdb_runtime.rule_sets import named_rules, rules_in_text

# In look-ups, against the rate limit. The country under one rule set costs about 30.
STUDY_COST, CENTRES_FOR_A_LOOKUP = 5, 10_000
CSV = "text/csv"
OTHER_FORMATS = sends_file(CSV, GEO_JSON, EVENT_STREAM)["responses"]
_NAMES = ", ".join(f"`{each}`" for each in RULE_SET_NAMES)


class ParameterFile(BaseModel):
    """A parameter file of your own, which amends a named rule set."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field("rules.toml", min_length=1, max_length=200)
    text: str = Field(
        max_length=MOST_CHARACTERS, examples=['amends = "current"\n[power]\nfixed_dbm = 40\n']
    )


class _Question(BaseModel):
    state: str | None = Field(None, max_length=100, description="The default is every state.")
    county: str | None = Field(None, max_length=200, description="A name, or a FIPS code")
    device: Literal["fixed", "mode2", "narrowband"] = "fixed"
    height: Metres | None = Field(
        None,
        description="Metres above the ground, or as in 100ft. Only mode2 may leave it out.",
        examples=[30],
    )
    uncertainty: Uncertainty = 50
    band: str = Field("all", max_length=20, description=", ".join(BANDS), examples=["uhf"])
    min_eirp: float = Field(description="The least power that counts, in dBm", examples=[36])


class _Reply(BaseModel):
    format: Literal["json", "csv", "geojson"] = "json"
    progress: bool = Field(False, description=SHOWS_PROGRESS)


class StudyOptions(_Question, _Reply):
    rules: str | None = Field(
        None, max_length=100, description=f"{_NAMES}. The default is the server's."
    )
    against: str | None = Field(None, max_length=100, description="A second set, to compare with")


class StudyForm(_Question):
    model_config = ConfigDict(extra="forbid")

    rules: str | ParameterFile | None = Field(
        None, description=f"{_NAMES}, or a file. The default is the server's."
    )
    against: str | ParameterFile | None = Field(None, description="A second set, to compare with")


def study_routes(lookups: Lookups, runner: StudyRunner) -> APIRouter:
    router = APIRouter()

    async def reply_to(
        request: Request, bearer: Bearer, ask: StudyOptions | StudyForm, wanted: _Reply
    ) -> Response:
        await lookups.admit(request, bearer, STUDY_COST)
        if wanted.progress and wanted.format != "json":
            raise InvalidInputError("invalid-input", "progress is sent only with format=json")
        question = checked_question(
            DeviceClass(ask.device),
            *(ask.height, ask.uncertainty, ask.band, ask.min_eirp),
            _rules_of(ask.rules) or lookups.answers.rules,
            _rules_of(ask.against),
        )
        places = await runner.places_in(ask.state, ask.county)
        centres = len(places.people) * len(question.rule_sets)
        await lookups.admit(request, bearer, centres // CENTRES_FOR_A_LOOKUP)
        work = partial(runner.study, question, places)
        if wanted.format == "json":
            return await respond(work, wanted.progress)
        async with until_abandoned():
            study = await work(lambda _: None)
        if wanted.format == "csv":
            return Response(await asyncio.to_thread(study_csv, study), media_type=CSV)
        return Response(await asyncio.to_thread(study_geojson, study), media_type=GEO_JSON)

    @router.get("/v1/studies", responses=OTHER_FORMATS, **sends(Study))
    async def show_study(
        request: Request, bearer: Bearer, ask: Annotated[StudyOptions, Query()]
    ) -> Response:
        """Counts, by county, the people who have a channel of at least some power."""
        return await reply_to(request, bearer, ask, ask)

    @router.post("/v1/studies", responses=OTHER_FORMATS, **sends(Study))
    async def show_study_under_own_rules(
        request: Request, bearer: Bearer, form: StudyForm, wanted: Annotated[_Reply, Query()]
    ) -> Response:
        """Does the same, and also takes parameter files. Nothing is stored."""
        return await reply_to(request, bearer, form, wanted)

    return router


def _rules_of(given: str | ParameterFile | None) -> RuleSet | None:
    if isinstance(given, ParameterFile):
        return rules_in_text(given.name, given.text)
    return None if given is None else named_rules(given)
