"""`varineq.check`, which tests the paper's assumptions and statements on a user's problem."""
