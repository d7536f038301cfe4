"""Run a method in any arithmetic, and give its iterates the names that the statements use."""
