"""What the notebooks call to draw figures, write tables and lay out the report."""
