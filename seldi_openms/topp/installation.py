"""Makes the tools part of an OpenMS installation."""

import os
import shutil
from importlib.metadata import files
from pathlib import Path

from ..files.staging import check_writable, staged
from ..model.errors import SeldiError, listed
from . import descriptions
from .tools import TOOLS

#: Scripts that an installer made for us hold this, wherever their environment was.
_OURS = b"seldi_openms.topp"


def register(root: Path, force: bool = False) -> list[Path]:
    """Link the tools into `root`/bin, and list and describe them in `root`/share/OpenMS.

    ExecutePipeline looks for a tool beside itself, not on the PATH. Returns what was written.
    """
    if any(root.glob("ExecutePipeline*")):
        raise SeldiError(f"{root}: this is the folder of the programs. Name the one above it")
    links = {root / "bin" / script.name: script for script in _scripts()}
    if not force and (foreign := [str(link) for link in links if _is_foreign(link)]):
        raise SeldiError(f"{listed(foreign)}: another program has this name. Add --force")
    # Debian spells the folder in lower case.
    share = root / "share" / ("openms" if (root / "share" / "openms").is_dir() else "OpenMS")
    listing = "".join(f"{tool.name}\t{tool.category}\n" for tool in TOOLS)
    texts = {share / "TOOLS" / "seldi-openms.tsv": listing.encode()}
    for tool in TOOLS:
        defaults = tool.defaults({})
        texts[share / "seldi-openms" / f"{tool.name}.ctd"] = descriptions.ctd(tool, defaults)
        texts[share / "seldi-openms" / f"{tool.name}.cwl"] = descriptions.cwl(tool, defaults)

    # The others are there, or are the scripts themselves, as with conda.
    new = {link: script for link, script in links.items() if link.resolve() != script}
    for path in (*new, *texts):
        check_writable(path)
    for link, script in new.items():
        with staged(link) as draft:
            (shutil.copy2 if os.name == "nt" else os.symlink)(script, draft)
    for path, text in texts.items():
        with staged(path) as draft:
            draft.write_bytes(text)
    return [*links, *texts]


def _scripts() -> list[Path]:
    names = {tool.name for tool in TOOLS}
    found = [
        Path(file.locate()).resolve() for file in files("seldi-openms") or () if file.stem in names
    ]
    if len(found) < len(names):
        raise SeldiError("the tools' programs are missing. Install seldi-openms again")
    return found


def _is_foreign(path: Path) -> bool:
    return path.exists() and (not path.is_file() or _OURS not in path.read_bytes())
