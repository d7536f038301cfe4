"""`varineq.check`, which tests the assumptions and the statements on a user's own problem."""
