"""What a model, or a run of it, would do at other values. Each experiment gives `Findings`."""
