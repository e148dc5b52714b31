"""To and from OpenMS's own objects and XML files."""
