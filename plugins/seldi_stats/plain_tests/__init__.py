"""The tests of the published pipelines, which take every sample as independent."""
