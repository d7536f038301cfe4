"""Read the targets and flags of Snakemake's command line that the planning must take into account.

Snakemake sees a pack as one job with one output, so it cannot apply a flag such as --forcerun or
--summary to the cells inside. The planning does that, with the help of this module.
"""

import functools
import os
import re
import sys
from collections.abc import Iterable
from typing import Any

# The flags that run no job, but list or delete the outputs of the jobs in the graph.
LISTING_FLAGS = ("--summary", "--detailed-summary", "--delete-all-output", "--list-untracked")
# Their short forms, -S, -D and --lu. Flags without a value may be joined to the first two: -nS.
SHORT_LISTING_FLAG = re.compile(r"-[fFknpt]*[SD][a-zA-Z]*|--lu")
# Snakemake accepts the start of a long flag too. This many characters are needed, as in "--sum".
MIN_ABBREVIATION = 5


class CommandLine:
    """The targets and flags of one invocation.

    Snakemake sets its targets only after it has read the Snakefile. So `targets` and `forces` work
    in a rule's input function, but not while the Snakefile is read.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # Snakemake's `workflow` does not record the LISTING_FLAGS, so we look in the arguments.
        self.lists_outputs = any(map(_is_listing_flag, sys.argv[1:]))

    @functools.cached_property
    def targets(self) -> frozenset[str]:
        """The rules and files that are named as targets, or after --forcerun or --until."""
        settings = self._workflow.dag_settings
        return _normalized([*settings.targets, *settings.forcerun, *settings.until])

    def forces(self, *names: str) -> bool:
        """Whether the command line forces any of these rules or files to be made again."""
        if self._workflow.touch:  # --touch runs no job, even with a flag that forces one
            return False
        return self._workflow.dag_settings.forceall or not self._forced.isdisjoint(names)

    @functools.cached_property
    def _forced(self) -> frozenset[str]:
        settings = self._workflow.dag_settings
        is_every_target_forced = settings.forcetargets  # by the flag --force
        return self.targets if is_every_target_forced else _normalized(settings.forcerun)


def _normalized(names: Iterable[str]) -> frozenset[str]:
    """Make each path relative, as it is in the rules. This leaves a rule's name as it is."""
    return frozenset(os.path.relpath(name) for name in names if name)


def _is_listing_flag(argument: str) -> bool:
    if SHORT_LISTING_FLAG.fullmatch(argument):
        return True
    is_long_enough = len(argument) >= MIN_ABBREVIATION
    return is_long_enough and any(flag.startswith(argument) for flag in LISTING_FLAGS)
