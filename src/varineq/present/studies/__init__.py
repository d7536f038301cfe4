"""Our own studies of the three questions that the paper leaves open.

Each is a module with a `TITLE` and a `QUESTION`, and functions of an experiment's summary:
`applies_to` says whether the runs suit the study, `draw` gives its figure, `finding` its result
in two or three sentences, and `answer` the whole result.
"""

from collections.abc import Iterable
from types import ModuleType
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import curves, style
from varineq.present.studies import beta, games, minty, noise
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell

STUDIES = {"study_beta": beta, "study_noise": noise, "study_minty": minty}


class Section(NamedTuple):
    title: str
    question: str  # Markdown
    figure: str  # the path of a PNG
    answer: str  # Markdown
    experiments: tuple[str, ...]
    finding: str  # Markdown: the answer in two or three sentences


def _applies(study: ModuleType, runs: pd.DataFrame) -> bool:
    """Every study counts iterations, and looks at the iterates themselves and not their average."""
    settings = first_cell(runs)
    is_plain = "average" not in runs and not {"evaluations", "average"} & settings.keys()
    return is_plain and study.applies_to(runs)


@style.styled()
def figure(study: str, runs: pd.DataFrame) -> Figure:
    """The study's figure, or the usual one if the runs or the config ask for something else."""
    options = FigureOptions.of(runs)
    if _applies(STUDIES[study], runs) and not (options.best or options.x or options.y):
        return STUDIES[study].draw(runs)
    return curves.draw(runs)


def answer(study: str, runs: pd.DataFrame) -> str:
    """The study's answer to its question, as Markdown."""
    if _applies(STUDIES[study], runs):
        return STUDIES[study].answer(runs)
    return f"These runs do not answer the question, which needs {STUDIES[study].NEEDS}."


def sections(experiments: Iterable[str]) -> list[Section]:
    """The studies among these experiments, answered from their runs."""
    names, found = set(experiments), []
    for name, study in STUDIES.items():
        if name not in names or not _applies(study, runs := curves.summary(name)):
            continue
        text, finding, covered = study.answer(runs), study.finding(runs), [name]
        more = study is minty and "study_games" in names
        if more and _applies(games, runs := curves.summary("study_games")):
            text += "\n\n" + games.answer(runs)
            covered.append("study_games")
        picture = f"figures/{name}.png"
        found.append(Section(study.TITLE, study.QUESTION, picture, text, (*covered,), finding))
    return found
