"""Encodings, tables, JSON documents, and files that appear whole. Nothing here knows spectra."""
