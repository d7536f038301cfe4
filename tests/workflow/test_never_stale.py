"""After any sequence of actions, a run leaves what a fresh run would."""

import os
import random
import shutil
import signal
import time

import pytest

from tests.workflow.conftest import Project, differing

CONFIG = """\
experiments:
  a: {problem: model.py:problem, p: [1, 2, 6, 7], methods: {graal: golden}, iterations: 3}
  b: {problem: model.py:problem, p: [2, 3], methods: {graal: golden}, iterations: 3}
"""
MODEL = """\
import os, time, varineq as vi
import neighbour

class F:
    def __init__(self, p):
        self.p, self.calls = p, 0
    def __call__(self, x):
        self.calls += 1
        late = float(open("late" + ".txt").read()) if self.calls > 1 else 0
        return x**3 - 1.0 * self.p * neighbour.SCALE - late

def problem(p):
    if p == 6 and "STALL" in os.environ and "VARINEQ_PLAN" in os.environ:
        open("stalled", "w"), time.sleep(600)
    return vi.Problem(F(p), start=[1])
"""
# Each file has two forms of one length, and an edit keeps its date.
EDITS = [
    ("config/config.yaml", "p: [1, 2,", "p: [4, 2,"),
    ("config/config.yaml", "6, 7]", "6, 6]"),  # between one pack and a job for each cell
    ("model.py", "1.0 *", "1.5 *"),
    ("neighbour.py", "1", "2"),
    ("late.txt", "1", "2"),
    ("src/varineq/solver/methods.py", "PHI = 1.5", "PHI = 1.4"),
    ("src/varineq/pipeline/programs/summarize.py", '"iterations"', '"ITERATIONS"'),
]


class User:
    def __init__(self, folder, rng):
        self.folder, self.rng, self.edited, self.made = folder, rng, set(), 0
        self.project = self.new()

    def place(self):
        self.made += 1
        return self.folder / str(self.made)

    def new(self):
        project = Project(self.place(), CONFIG)
        for name, text in {"model.py": MODEL, "neighbour.py": "SCALE = 1", "late.txt": "1"}.items():
            project.write(name, text)
        project.edit(
            "src/varineq/pipeline/planning/packs.py", "MAX_UNPACKED = 32", "MAX_UNPACKED = 3"
        )
        for name, old, new in self.edited:
            project.edit(name, old, new)
        return project

    def edit(self):
        name, old, new = edit = self.rng.choice(EDITS)
        self.project.edit(name, *((new, old) if edit in self.edited else (old, new)))
        self.edited ^= {edit}

    def dry_run(self):
        before = self.project.outputs()
        self.project.pending("summaries", "--config", "experiments={a: {iterations: 2}}")
        assert self.project.outputs() == before

    def other_run(self):
        self.project.run("results/a/summary.csv", "--config", "experiments={a: {p: [2, 5]}}")

    def part(self):
        self.project.run(self.rng.choice(["trajectories", "results/b/summary.csv"]))

    def force_one(self):
        self.project.run("summaries")
        file = self.rng.choice(list(self.project.summary("a")["trajectory"]))
        assert self.project.solved("summaries", "--forcerun", file) == 1

    def kill(self):
        arguments = "summaries", "--forcerun", "solve"
        process = self.project.start(*arguments, env={"STALL": "1"}, start_new_session=True)
        try:
            self.project.wait_for("stalled", process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
        (self.project.folder / "stalled").unlink()
        shutil.rmtree(self.project.folder / ".snakemake/locks")

    def copy(self):
        """With dates of today or tomorrow, and sometimes without the hidden folders."""
        hidden = shutil.ignore_patterns(self.rng.choice([".*", "nothing"]))
        source, target = self.project.folder, self.place()
        shutil.copytree(source, target, ignore=hidden, copy_function=shutil.copy)
        date = time.time() + self.rng.choice([0, 86_400])
        for file in target.glob("results/**/*"):
            os.utime(file, (date, date))
        self.project.folder = target

    def damage(self):
        files = sorted(f for f in self.project.folder.glob("results/**/*") if f.is_file())
        file, other = self.rng.sample(files, 2)
        file.unlink() if self.rng.random() < 0.5 else shutil.copy2(other, file)

    def check(self):
        fresh = self.new()
        for project in (self.project, fresh):
            project.run("summaries")
        ours, theirs = self.project.outputs(), fresh.outputs()
        assert differing({name: ours.get(name) for name in theirs}, theirs) == []


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", range(int(os.environ.get("VARINEQ_SEQUENCES", 2))))
def test_random_sequences(tmp_path, seed):
    user = User(tmp_path, rng := random.Random(seed))
    user.project.run("summaries")
    actions = ["edit"] * 4 + ["dry_run", "other_run", "part", "kill", "copy", "damage"]
    actions += ["force_one", rng.choice(["copy", "damage"])]
    rng.shuffle(actions)
    for part in (actions[:6], actions[6:]):
        for action in part:
            print(action)
            getattr(user, action)()
        user.check()
    assert user.project.pending("summaries") == {}
