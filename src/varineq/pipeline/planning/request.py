"""What a call of Snakemake asks for, as far as the plan must know it.

Snakemake sees a pack as one job with one output. Its flags reach the cells inside through here.
"""

import functools
import os
import re
import sys
from typing import Any

# These act on the outputs of the jobs in the graph, and run nothing.
LISTING = ("--summary", "--detailed-summary", "--delete-all-output", "--list-untracked")
SHORT_LISTING = re.compile(r"-[fFknpt]*[SD][a-zA-Z]*|--lu")  # also after flags that take no value


class Request:
    """Snakemake knows its targets only after the Snakefile is read, so ask in input functions."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self.lists_outputs = any(map(_lists_outputs, sys.argv[1:]))

    @functools.cached_property
    def targets(self) -> frozenset[str]:
        """The rules and files that are named, with any flag."""
        settings = self.workflow.dag_settings
        return _normal([*settings.targets, *settings.forcerun, *settings.until])

    @functools.cached_property
    def forced(self) -> frozenset[str]:
        """Those of them that must be redone."""
        settings = self.workflow.dag_settings
        return self.targets if settings.forcetargets else _normal(settings.forcerun)

    def forces(self, *names: str) -> bool:
        if self.workflow.touch:  # which redoes nothing
            return False
        return self.workflow.dag_settings.forceall or not self.forced.isdisjoint(names)


def _normal(names: Any) -> frozenset[str]:
    """Files as the rules spell them. A rule's name stays as it is."""
    return frozenset(os.path.relpath(name) for name in names if name)


def _lists_outputs(argument: str) -> bool:
    """Only the command line tells this. Snakemake accepts any unambiguous start of a flag."""
    is_long = len(argument) > len("--de") and any(flag.startswith(argument) for flag in LISTING)
    return is_long or bool(SHORT_LISTING.fullmatch(argument))
