"""From inputs to a result: intake, workers, the pipeline, resuming and replaying."""
