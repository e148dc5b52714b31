"""The Matplotlib plots that a result draws of itself. Matplotlib loads with the first plot."""
