"""Runs a study with no server."""

from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb_ingestion.importing.pipeline import Spreader, one_by_one
from wsdb_ingestion.population.store import stored_centres
from wsdb_planning.progress import Report
from wsdb_planning.studies.answer import Study
from wsdb_planning.studies.batches import BatchEvaluator
from wsdb_planning.studies.population import Places, Population
from wsdb_planning.studies.question import StudyQuestion
from wsdb_planning.studies.survey import Survey
from wsdb_runtime.clock import system_clock


def stored_population(installation: Installation) -> Population:
    with installation.store("ingestion").read() as connection:
        return Population(stored_centres(connection))


def run_study(
    planner: Planner,
    question: StudyQuestion,
    places: Places,
    report: Report,
    spread: Spreader = one_by_one,
) -> Study:
    terrain = planner.evaluator.terrain
    survey = Survey(question, places, planner.snapshot, terrain, system_clock())
    evaluator = BatchEvaluator(terrain)
    for rules in question.rule_sets:
        evaluator.prepare(rules)  # once, and not in each process

    def work(number: int) -> bytes:
        batch, _ = survey.batch(survey.parts[number])
        return evaluator.packed_levels(batch)

    for part, levels in zip(survey.parts, spread(work, len(survey.parts)), strict=True):
        report(survey.record(part, levels))
    return survey.study()
