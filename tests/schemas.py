"""OpenMS's own schemas as a check of XML files."""

from pathlib import Path

import pyopenms as oms
from lxml import etree


def violations(path, schema):
    (found,) = Path(oms.__file__).parent.rglob(schema)
    validator = etree.XMLSchema(etree.parse(found))
    validator.validate(etree.parse(path))
    return [error.message for error in validator.error_log]
