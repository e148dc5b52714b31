"""MkDocs hooks: `examples/` goes into the site, and its search works without a server."""

from pathlib import Path

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]


def on_files(files, config):
    for path in sorted((ROOT / "examples").rglob("*.*")):
        if "__pycache__" not in path.parts:
            name = path.relative_to(ROOT).as_posix()
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../examples/", "](examples/")


@event_priority(-100)  # after the index is written
def on_post_build(config):
    """MkDocs fetches its index in a worker, which browsers forbid on a page from a folder."""
    folder = Path(config["site_dir"], "search")
    index, script = folder / "search_index.json", Path(__file__).with_name("search.js")
    text = f"const searchIndex = {index.read_text('utf-8')};\n{script.read_text('utf-8')}"
    (folder / "main.js").write_text(text, "utf-8")
