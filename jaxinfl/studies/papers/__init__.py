"""A page for a paper: each of its tables and figures, from runs and studies. docs/replication.md has the format."""
