"""Our own studies of the three questions that the paper leaves open.

Each is a module with a `TITLE` and a `QUESTION`, and functions of an experiment's summary:
whether it `fits` the study, and then `draw` and `answer`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import curves, style
from varineq.present.studies import beta, games, minty, noise

STUDIES = {"study_beta": beta, "study_noise": noise, "study_minty": minty}


class Section(NamedTuple):
    title: str
    question: str  # Markdown
    figure: str  # the path of a PNG
    answer: str  # Markdown
    experiments: tuple[str, ...]


@style.styled()
def figure(study: str, runs: pd.DataFrame) -> Figure:
    """The study's figure, or that of any experiment if the runs are about something else."""
    if STUDIES[study].fits(runs):
        return STUDIES[study].draw(runs)
    return curves.draw(runs)


def answer(study: str, runs: pd.DataFrame) -> str:
    """As Markdown."""
    if STUDIES[study].fits(runs):
        return STUDIES[study].answer(runs)
    return f"These runs do not answer the question, which needs {STUDIES[study].NEEDS}."


def sections(experiments: Iterable[str]) -> list[Section]:
    """The studies among these experiments, answered from their runs."""
    names, found = set(experiments), []
    for name, study in STUDIES.items():
        if name not in names or not study.fits(runs := curves.summary(name)):
            continue
        text, covered = study.answer(runs), [name]
        more = study is minty and "study_games" in names
        if more and games.fits(runs := curves.summary("study_games")):
            text += "\n\n" + games.answer(runs)
            covered.append("study_games")
        found.append(Section(study.TITLE, study.QUESTION, f"figures/{name}.png", text, (*covered,)))
    return found
