"""The jobs of the workflow. Each module's `main` is what one rule runs."""
