"""Our own studies of the three questions that the paper leaves to future work.

The questions are how to choose β (`beta`), whether clipping works if F is noisy (`noise`), and
which methods converge on *weak Minty* problems, where F may push away from the solution (`minty`).

A study is an ordinary experiment of the config, together with a module here that interprets its
runs. The study's notebook calls `figure` and `answer`, and the report calls `sections`. The first
two take the study by its experiment's name, such as "study_beta".

Each study's module defines three texts: its `TITLE`, its `QUESTION`, and `NEEDS`, which says what
runs it needs. It also defines four functions of `runs`, the experiment's summary:

- `applies_to` tells whether the runs can answer the question, since a user may have changed them.
- `draw` returns the study's figure.
- `finding` gives the result in a few sentences of Markdown.
- `answer` gives the whole result in Markdown.

`games` is not a study by itself. It adds a second experiment to the answer of `minty`.
"""

from collections.abc import Iterable
from types import ModuleType
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import curves, style
from varineq.present.studies import beta, games, minty, noise
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell_settings

STUDIES = {"study_beta": beta, "study_noise": noise, "study_minty": minty}  # by experiment
GAMES_EXPERIMENT = "study_games"


class StudySection(NamedTuple):
    """What the report shows of one study. The texts are Markdown."""

    title: str
    question: str
    figure: str  # the path of a PNG, which only the report of release 0.2 uses
    answer: str
    experiments: tuple[str, ...]  # the experiments on which the answer rests
    finding: str


def _can_answer(study: ModuleType, runs: pd.DataFrame) -> bool:
    """Tell whether the runs suit a study.

    Every study counts iterations and examines the iterates themselves. So none allows the setting
    `evaluations`, which limits the calls of F, or `average`, which averages the iterates.
    """
    settings = first_cell_settings(runs)
    if "average" in runs or "average" in settings or "evaluations" in settings:
        return False
    return study.applies_to(runs)


@style.styled()
def figure(study: str, runs: pd.DataFrame) -> Figure:
    """Draw the study's own figure if the runs suit it, or else an experiment's standard figure."""
    options = FigureOptions.of(runs)
    # The config's keys `best`, `figure.x` and `figure.y` apply only to the standard figure.
    config_chooses_figure = options.best or options.x or options.y
    if _can_answer(STUDIES[study], runs) and not config_chooses_figure:
        return STUDIES[study].draw(runs)
    return curves.draw(runs)


def answer(study: str, runs: pd.DataFrame) -> str:
    """Answer the study's question in Markdown, or say which runs that would need."""
    if _can_answer(STUDIES[study], runs):
        return STUDIES[study].answer(runs)
    return f"These runs do not answer the question, which needs {STUDIES[study].NEEDS}."


def sections(experiments: Iterable[str]) -> list[StudySection]:
    """Return a section for each of these experiments that is a study, and whose runs suit it."""
    names, result = set(experiments), []
    for name, study in STUDIES.items():
        if name not in names:
            continue
        runs = curves.summary(name)
        if not _can_answer(study, runs):
            continue
        text, used = study.answer(runs), [name]
        if study is minty and GAMES_EXPERIMENT in names:
            game_runs = curves.summary(GAMES_EXPERIMENT)
            if _can_answer(games, game_runs):
                text += "\n\n" + games.answer(game_runs)
                used.append(GAMES_EXPERIMENT)
        section = StudySection(
            title=study.TITLE,
            question=study.QUESTION,
            figure=f"figures/{name}.png",
            answer=text,
            experiments=tuple(used),
            finding=study.finding(runs),
        )
        result.append(section)
    return result
