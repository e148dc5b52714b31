"""The moderated linear mixed model behind markers.csv."""
