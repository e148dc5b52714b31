"""The functions that scripts call, their console, and the wiring of what the host offers."""
