"""Embed the experiments' figures in the report, whichever experiments the config has.

A user may remove any experiment from the config, or add others. The report must then leave out what
is missing, and show at its end the figures for which its text has no place.
"""

from pathlib import Path
from typing import Any

from varineq.present import curves, markup, style

MAX_COORDINATES = 4  # A caption leaves out a start that has more coordinates than this.
PHONE_WIDTH = 3.6  # inches. At this width the panels are stacked, and legible on a phone.


def _phone_version(name: str, png: bytes) -> bytes | None:
    """Draw an experiment's figure again with its panels stacked.

    `png` is the figure that the workflow saved. The result is None if `curves.draw` does not give
    exactly that figure, as when the user has changed the experiment's notebook. A phone must not
    show a different figure than a wide screen does.
    """
    runs = curves.summary(name)
    if style.picture(curves.draw(runs), alt=name).data != png:
        return None
    return style.picture(curves.draw(runs, width=PHONE_WIDTH), alt=name).data


class Gallery:
    """The figures of the config's experiments. `unshown` names those that are not embedded yet."""

    def __init__(self, experiments: dict[str, Any] | None) -> None:
        """`experiments` is that section of the config.

        It is None when the report's notebook is opened in Jupyter. The gallery then has every
        experiment whose figure and summary are on disk.
        """
        if experiments is None:
            drawn = (png.stem for png in sorted(Path("figures").glob("*.png")))
            experiments = {
                name: {} for name in drawn if Path("results", name, "summary.csv").exists()
            }
        self.experiments = experiments
        self.unshown = list(experiments)

    def is_plain(self, name: str) -> bool:
        """Tell whether the config has this experiment, on the paper's operator with no sweep.

        The report makes its own tables and pictures from an experiment only if this is so.
        """
        experiment = self.experiments.get(name)
        if experiment is None:
            return False
        return experiment.get("problem", "paper") == "paper" and not experiment.get("sweep")

    def _full_caption(self, name: str, caption: str) -> str:
        """Add the problem if it is not the paper's, and the start if all runs share one."""
        experiment = self.experiments[name]
        if experiment.get("problem", "paper") != "paper":
            caption += f" The problem is {markup.literal(str(experiment['problem']))}."
        starts = experiment.get("start", [])
        if len(starts) == 1 and len(starts[0]) <= MAX_COORDINATES:
            caption += f" The start is {markup.point(starts[0])}."
        return markup.caption(caption.strip())

    def figure(self, name: str, caption: str = "", for_phones: bool = False) -> str:
        """Return an experiment's figure and caption, or "" if the config has no such experiment.

        `for_phones` adds a version with stacked panels, which takes up to a second to draw.
        Without that version, a phone scrolls the figure sideways.
        """
        if name not in self.experiments:
            return ""
        self.unshown = [other for other in self.unshown if other != name]
        png = Path(f"figures/{name}.png").read_bytes()
        phone_png = _phone_version(name, png) if for_phones and self.is_plain(name) else None
        picture = markup.embedded(png, alt=f"The runs of {name}", phone_png=phone_png)
        return markup.paragraphs(picture, self._full_caption(name, caption))

    def main_figure(self, name: str, caption: str) -> str:
        """Return a `figure` with a version for phones, or a note that the figure is missing."""
        missing = (
            f"*The config has no experiment {markup.literal(name)}, so its figure is missing.*"
        )
        return self.figure(name, caption, for_phones=True) or missing
