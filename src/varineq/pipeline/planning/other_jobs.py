"""Decide whether a job of any rule except `solve` is stale, and issue its ticket.

These jobs summarize, draw, check the theorems and so on. Each is fresh or stale as a whole, which
makes them simpler than the jobs in `solver_jobs.py`, where every cell has its own state.
"""

from varineq.pipeline.planning.expanded_config import PlannedJob
from varineq.pipeline.planning.invocation import Invocation
from varineq.pipeline.programs.kernel import SUMMARY_PATH
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.receipts import Receipt
from varineq.pipeline.tracking.tickets import Ticket

# Forcing one of these target rules, as in `--forcerun figures`, reruns every job of its kind.
TARGET_RULE_OF_KIND = {"summarize": "summaries", "draw": "figures"}


class OtherJobs:
    def __init__(self, invocation: Invocation) -> None:
        self.invocation = invocation

    def job(self, kind: str, name: str) -> PlannedJob:
        jobs = self.invocation.config["jobs"].get(kind, {})
        if name not in jobs:
            raise LookupError(f"the config asks for no {kind} job named {name}")
        return jobs[name]

    def ticket(self, kind: str, name: str, notebook: str) -> str:
        """Return the path of a job's ticket. `notebook` is empty unless the job draws a figure."""
        if path := self.invocation.tickets.path(kind, name):  # already issued in this invocation
            return path
        job = self.job(kind, name)
        ticket = Ticket(kind, name, job["settings"], job["declared_inputs"], notebook)
        receipt = receipts.read(kind, name)
        is_stale = self._is_forced(kind) or receipt is None or self._has_changed(ticket, receipt)
        return self.invocation.tickets.issue(ticket, receipt, is_stale)

    def _is_forced(self, kind: str) -> bool:
        target_rule = TARGET_RULE_OF_KIND.get(kind)
        return target_rule is not None and self.invocation.command_line.forces(target_rule)

    def _has_changed(self, ticket: Ticket, receipt: Receipt) -> bool:
        """Whether the job's settings, dependencies or outputs differ from those in its receipt."""
        snapshot = self.invocation.snapshot
        # `snapshot` compares a receipt with the present files. `changed` lists the dependencies
        # that differ, but not a scratch file or the like that jobs themselves have rewritten.
        changed = snapshot.changed(receipt.used, receipt.written)
        for name in changed:
            # Tell the user what has changed. Another job's result is not worth naming, since it
            # changes only as a consequence of some other change.
            if not name.startswith(("results/", "figures/")):
                self.invocation.print_changed(name)
        self.invocation.print_warnings()
        return bool(
            changed
            or receipt.settings_hash != ticket.settings_hash()
            or snapshot.damaged_outputs(receipt)
            or snapshot.deleted_files(receipt)
            or self._used_removed_experiment(receipt)
        )

    def _used_removed_experiment(self, receipt: Receipt) -> bool:
        """Whether the job read the summary of an experiment that is no longer in the config."""
        for dependency in receipt.used:
            match = SUMMARY_PATH.fullmatch(dependency.removeprefix("file:"))
            if match and match["experiment"] not in self.invocation.config["experiments"]:
                return True
        return False
