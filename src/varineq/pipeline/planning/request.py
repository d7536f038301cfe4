"""What a call of Snakemake asks for, as far as the plan must know it.

Snakemake sees a pack as one job with one output. Its flags reach the cells inside through here.
"""

import os
import re
import sys
from dataclasses import dataclass
from typing import Any

# These act on the outputs of the jobs in the graph, and run nothing.
LISTING = ("--summary", "--detailed-summary", "--delete-all-output", "--list-untracked")
SHORT_LISTING = re.compile(r"-[a-zA-Z]*[SD][a-zA-Z]*|--lu")  # -S and -D, also among other letters


@dataclass(frozen=True)
class Request:
    targets: frozenset[str]  # the rules and files that are named, with any flag
    forced: frozenset[str]  # those of them that must be redone
    force_all: bool
    lists_outputs: bool

    @classmethod
    def of(cls, workflow: Any) -> "Request":
        settings = workflow.dag_settings
        if settings is None:  # as with --lint, which builds no graph
            return cls(frozenset(), frozenset(), False, False)
        targets = _normal([*settings.targets, *settings.forcerun, *settings.until])
        forced = targets if settings.forcetargets else _normal(settings.forcerun)
        return cls(targets, forced, settings.forceall, any(map(_lists_outputs, sys.argv[1:])))

    def forces(self, *names: str) -> bool:
        return self.force_all or not self.forced.isdisjoint(names)


def _normal(names: Any) -> frozenset[str]:
    """Files as the rules spell them. A rule's name stays as it is."""
    return frozenset(os.path.relpath(name) for name in names if name)


def _lists_outputs(argument: str) -> bool:
    """Only the command line tells this. Snakemake accepts any unambiguous start of a flag."""
    is_long = len(argument) > len("--de") and any(flag.startswith(argument) for flag in LISTING)
    return is_long or bool(SHORT_LISTING.fullmatch(argument))
