"""Replaced by the proofs in Coq, which rest on no other row."""


def given(key: tuple[str, str]) -> list[tuple[str, str]]:
    return []


hypotheses = given
