"""The routes that need the secret. docs/interface.md describes each."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from edge.base.errors import InputError, NotNowError
from edge.config.fitting import CalibrationResult
from edge.config.label import Label
from edge.config.schema import flag, key, naming, number, one_of, read_table, text, whole
from edge.config.tuning import TUNABLE
from edge.control.grasps import GRASPS
from edge.control.modes import SCHEMES
from edge.control.multifunction import ACTIONS
from edge.decode.store import Version, earlier_sets
from edge.page.facts import NO_UNITS, confusion_table, function_facts, unit_facts
from edge.page.fitting import Fitting
from edge.page.jobs import JobQueue
from edge.page.participants import known_participants
from edge.page.practice import MOST_SEED, Practice
from edge.page.results import ATTEMPTS, TESTS, read_results
from edge.page.search import Search
from edge.page.web.data import describe_units
from firmware_bridge.hand import HANDS

log = logging.getLogger(__name__)

MAX_NAME = 40
FEW_UNITS = 3  # with fewer trusted, the effort is jerky

Json = dict[str, Any]
Reply = Callable[[int, Json], None]  # takes the HTTP status


class Handler(Protocol):
    def __call__(self, route: str, body: Json, reply: Reply) -> None:
        """It must wait for no task. Any thread may `reply` later."""


@dataclass(frozen=True)
class _Search:
    intramuscular: bool = key(flag, False)


@dataclass(frozen=True)
class _Fit:
    functions: tuple[tuple[str, str], ...] = key(naming(one_of(*ACTIONS)))
    hold_s: float = key(number(3, 20), 0.0)
    amplitudes: bool = key(flag, False)
    refit: bool = key(flag, False)
    again: bool = key(flag, False)
    intramuscular: bool = key(flag, False)


@dataclass(frozen=True)
class _Practice:
    attempts: int = key(whole(1, 50), 8)
    seed: int = key(whole(1, MOST_SEED), 0)


@dataclass(frozen=True)
class _Ticket:
    ticket: str = key(text)


@dataclass(frozen=True)
class _Restore:
    number: int = key(whole(1, 10**9), 0)
    tuning: bool = key(flag, False)


def _settings(jobs: JobQueue, _: Json) -> Json:
    config = jobs.setup.config
    control, functions = config.control, jobs.setup.models and jobs.setup.models[0].functions
    values = (
        *(control.mode, dict(control.functions), control.grasp, control.gain, dict(control.gains)),
        *(control.rest_threshold, config.hand.current_limit_ma, config.learn),
    )
    return {
        "values": dict(zip(TUNABLE, values, strict=True)),
        "tuned": list(jobs.setup.tuning),
        "choices": {"modes": list(SCHEMES), "grasps": list(GRASPS), "actions": ACTIONS},
        "usual_actions": control.usual_actions,
        "controller": control.controller,
        "homes": HANDS[config.hand.kind].homes,
        "efforts": jobs.service.pipeline.names,
        "functions": functions.names if functions else (),
        "contacts": [len(site) for site in jobs.setup.sites],
    }


def _tune(jobs: JobQueue, body: Json) -> Json:
    jobs.make_way()
    jobs.setup.tune(jobs.service, body)
    if isinstance(jobs.task, Practice):
        jobs.end("the settings were changed")
    return _settings(jobs, {})


def _home(jobs: JobQueue, body: Json) -> Json:
    if body.get("hand_is_clear") is not True:
        raise InputError(
            'homing closes every joint; clear the hand, and send "hand_is_clear": true'
        )
    jobs.home()
    return {}


def _search(jobs: JobQueue, body: Json) -> Json:
    asked = read_table(_Search, body, "the request")
    task = jobs.begin(lambda: Search(jobs.setup, jobs.service, jobs.buffer, asked.intramuscular))
    return {"ticket": task.ticket}


def _fit(jobs: JobQueue, body: Json) -> Json:
    asked = read_table(_Fit, body, "the request")
    functions = dict(asked.functions)
    for name in functions:  # a spreadsheet would take the first four for a formula
        if name[0] in "=+-@" or name == "n/a" or len(name) > MAX_NAME or not name.isprintable():
            raise InputError(
                f"{name[:MAX_NAME]!r} cannot name a function; "
                f"give up to {MAX_NAME} characters, and begin with a letter"
            )
    jobs.require_not_homing()
    task = jobs.begin(
        lambda: Fitting(jobs.setup, jobs.service, jobs.buffer, functions, vars(asked))
    )
    return {"ticket": task.ticket}


def _practise(jobs: JobQueue, body: Json) -> Json:
    asked = read_table(_Practice, body, "the request")
    for ending in (
        TESTS,
        ATTEMPTS,
    ):  # a table that cannot take the result is refused before the effort
        read_results(jobs.setup.config.own_file(ending))
    return {"ticket": jobs.begin(lambda: Practice(jobs.service, asked.attempts, asked.seed)).ticket}


def _label(jobs: JobQueue, _: Json) -> Json:
    return vars(jobs.setup.config.label) | {"participants": known_participants(jobs.setup.config)}


def _relabel(jobs: JobQueue, body: Json) -> Json:
    jobs.relabel(read_table(Label, vars(jobs.setup.config.label) | body, "the request"))
    return _label(jobs, {})


def _found(result: CalibrationResult) -> Json:
    """With what to try, if the units or the functions are poor."""
    models, advice = result.models, list(result.remarks)
    facts = function_facts(models[0]) if models else {}
    if models and not models[0].has_units:
        advice.append(NO_UNITS)
    elif models and min(sum(unit.trusted for unit in m.units) for m in models) < FEW_UNITS:
        advice.append(
            "few units are trusted; move the electrode a little, or contract more steadily"
        )
    figures = [one for model in models for one in unit_facts(model)]
    units = [a | b for a, b in zip(figures, describe_units(models), strict=True)]
    advice += facts.get("troubles", [])
    found = {"units": units, "separation": facts.get("functions", []), "advice": advice}
    return found | {"confusion": confusion_table(models[0]) if models else None}


def _task(jobs: JobQueue, _: Json) -> Json:
    task, facts = jobs.task, jobs.shown or {}
    if isinstance(task, Search):
        return facts | _found(task.found)
    if isinstance(task, Fitting):
        facts = facts | {"functions": task.functions, "prompts": [vars(p) for p in task.prompts]}
        return facts | _found(task.result) | {"folder": task.folder.name}
    return facts


def _alive(jobs: JobQueue, body: Json) -> Json:
    jobs.owned(read_table(_Ticket, body, "the request").ticket)
    return {}


def _keep(jobs: JobQueue, body: Json) -> Json:
    jobs.keep(read_table(_Ticket, body, "the request").ticket)
    return {}


def _discard(jobs: JobQueue, body: Json) -> Json:
    """With a ticket, only that task, so that a tab that closes ends nobody else's."""
    if body:
        jobs.owned(read_table(_Ticket, body, "the request").ticket)
    jobs.end("it was ended on the page")
    return {}


def _models(jobs: JobQueue, body: Json) -> Json:
    paths, rows = jobs.setup.paths, []
    in_use = [Version.of(paths[0])] if paths[0].is_file() else []
    for version in [*in_use, *(sites[0] for sites in earlier_sets(paths).values())]:
        row: Json = {"number": version.number or None, "fitted": version.fitted}
        model = version.read()
        names = model.functions.names if model and model.functions else ()
        row["kind"] = model.kind if model else None
        rows.append(row | {"units": len(model.units) if model else None, "functions": names})
    return {"models": rows}


def _restore(jobs: JobQueue, body: Json) -> Json:
    asked = read_table(_Restore, body, "the request")
    if bool(asked.number) == asked.tuning:
        raise InputError('the request must name one thing; send "number", or "tuning": true')
    jobs.make_way()
    jobs.end("something was restored")
    if asked.tuning:
        jobs.setup.restore_tuning(jobs.service)
    else:
        jobs.setup.restore(jobs.service, asked.number)
    return _models(jobs, {})


_QUEUED: dict[str, Callable[[JobQueue, Json], Json]] = {
    "GET /settings": _settings,
    "POST /settings": _tune,
    "POST /home": _home,
    "POST /search": _search,
    "POST /fit": _fit,
    "POST /practice": _practise,
    "GET /practice": lambda jobs, _: {"results": read_results(jobs.setup.config.own_file(TESTS))},
    "GET /label": _label,
    "POST /label": _relabel,
    "GET /task": _task,
    "POST /alive": _alive,
    "POST /keep": _keep,
    "POST /discard": _discard,
    "GET /models": _models,
    "POST /restore": _restore,
}
ROUTES = ("POST /stop", "POST /release", *_QUEUED)


def handler(jobs: JobQueue) -> Handler:
    def later(work: Callable[[], Json | None], route: str, reply: Reply) -> None:
        try:
            reply(200, work() or {})
        except InputError as error:
            reply(409 if isinstance(error, NotNowError) else 400, {"error": str(error)})
        except Exception as error:  # the hand goes on as it was
            log.error("%s failed", route, exc_info=error)
            reply(500, {"error": "that failed; report the error in the log"})

    def handle(route: str, body: Json, reply: Reply) -> None:
        if route == "POST /stop":
            jobs.button.press()
            reply(200, {"warning": jobs.button.warning})
            return
        release = route == "POST /release"
        work = jobs.button.releaser() if release else partial(_QUEUED[route], jobs, body)
        if not jobs.submit(partial(later, work, route, reply)):
            reply(503, {"error": "the service is busy; wait a moment"})

    return handle
