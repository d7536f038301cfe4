"""A config that is too large or too deep is refused before anything is built from it."""

import pytest

from varineq.config import ConfigError
from varineq.config.reading import read
from varineq.pipeline.planning.jobs import expand

BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(9)
)
REFUSED = {
    "aliases": (BOMB, "line 6: .* at most 500,000 values"),
    "long text in aliases": (f"a: &a {'x' * 10**6}\nb: [{'*a, ' * 99}]", "20,000,000 characters"),
    "nested lists": (f"a: {'[' * 2000}{']' * 2000}", "line 1: .* nested 30 deep"),
    "nested JSON": ('{"a":' * 10**5 + "1" + "}" * 10**5, "nested 30 deep"),
    "nested aliases": (
        "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(99)),
        "nested 30 deep",
    ),
    "a circle": ("a: &a [1, *a]", "contains itself"),
    "a long start": (f"start: [{'1,' * 10**6}]", "at most 500,000 values"),
    "a large file": ("#" * (20 * 10**6 + 1), "at most 20,000,000 bytes"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(tmp_path, case):
    text, message = REFUSED[case]
    (file := tmp_path / "config.yaml").write_text(text)
    with pytest.raises(ConfigError, match=message):
        read([file], {})


def test_many_cells_may_not_each_store_much(tmp_path):
    (file := tmp_path / "config.yaml").write_text(
        "experiments: {e: {methods: {popov: clipped}, p: 4, iterations: 1,"
        f" start: {[[1, 2]] * 2000},"
        " sweep: {beta.a: {from: 1, to: 2, points: 10000}}}}"
    )
    with pytest.raises(ConfigError, match="above the limit of 200,000,000"):
        expand([file], {})


def test_a_key_may_only_hold_an_anchor(tmp_path):
    (file := tmp_path / "config.yaml").write_text(
        "x-base: &base {methods: {popov: theory}, iterations: 1}\n"
        "experiments: {e: {<<: *base, p: [3, 4]}}"
    )
    assert len(expand([file], {})["cells"]) == 2
