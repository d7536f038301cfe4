"""Show the experiments' figures in the report, whichever experiments the config has."""

from pathlib import Path
from typing import Any

from IPython.display import Image, Markdown, display

from varineq.present import markup

MOST_COORDINATES = 4  # A caption leaves out a start that has more.


class Gallery:
    """The config's experiments, with a record of those whose figure the report has shown."""

    def __init__(self, experiments: dict[str, Any] | None) -> None:
        """Without `experiments`, as in Jupyter, take every experiment that has been drawn."""
        if experiments is None:
            drawn = (png.stem for png in sorted(Path("figures").glob("*.png")))
            experiments = {n: {} for n in drawn if Path("results", n, "summary.csv").exists()}
        self.experiments = experiments
        self.unshown = list(experiments)

    def is_plain(self, name: str) -> bool:
        """Whether the config has this experiment, on the paper's operator and with no sweep."""
        own = self.experiments.get(name)
        return own is not None and own.get("problem", "paper") == "paper" and not own.get("sweep")

    def _take(self, name: str, caption: str) -> tuple[bytes, str]:
        """Return an experiment's picture, and its caption with the problem and the start."""
        self.unshown = [other for other in self.unshown if other != name]
        own = self.experiments[name]
        if own.get("problem", "paper") != "paper":
            caption += f" The problem is {markup.literal(str(own['problem']))}."
        starts = own.get("start", [])
        if len(starts) == 1 and len(starts[0]) <= MOST_COORDINATES:
            caption += f" The start is {markup.point(starts[0])}."
        return Path(f"figures/{name}.png").read_bytes(), markup.caption(caption.strip())

    def show(self, name: str, caption: str = "") -> None:
        """Display an experiment's figure, or say that the config does not have it."""
        if name not in self.experiments:
            missing = (
                f"*The config has no experiment {markup.literal(name)}, so its figure is missing.*"
            )
            display(Markdown(missing))
            return
        png, caption = self._take(name, caption)
        display(Image(png, alt=f"The runs of {name}"), Markdown(caption))

    def markdown(self, name: str, caption: str = "") -> str:
        """Return an experiment's figure for use in a fold. It is empty if there is none."""
        if name not in self.experiments:
            return ""
        png, caption = self._take(name, caption)
        return markup.paragraphs(markup.embedded(png, f"The runs of {name}"), caption)
