"""A Griffe extension for the docstrings that are completed at import, from declared parameters."""

import inspect

import griffe

COMPLETED = ("seldi_classify.classification.classify", "seldi_openms.simulate.settings.Settings")


class CompletedDocstrings(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.path in COMPLETED:
            obj.docstring.value = inspect.getdoc(griffe.dynamic_import(obj.path))
