"""Reading a report in the browser."""

import pandas as pd

_TRACES = "plot => plot.data.map(t => ({...t, x: Array.from(t.x), y: Array.from(t.y ?? [])}))"
_SHOWN = "figure:not([hidden]) > [data-chart]"
_PLACE = """(plot, [x, y]) => {
    const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""


def drawn(page, selector):
    """A plot, once it has been scrolled to and so drawn."""
    plot = page.locator(selector)
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    if "data-chart" in selector:
        page.wait_for_selector(f"{selector}[data-drawn]")
    return plot


def plotted(page, selector):
    return drawn(page, selector).evaluate(_TRACES)


def charts(page):
    """The names of the charts on show, which are all drawn as for printing."""
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_selector(f"{_SHOWN}:not([data-drawn])", state="detached")
    return page.eval_on_selector_all(_SHOWN, "plots => plots.map(p => p.dataset.chart)")


def column(page, number, table="cluster-table"):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


def point_at(page, selector, x, y):
    """Move the mouse to a place in a plot's own units. Gives the lines that it then shows."""
    plot = drawn(page, selector)
    lines = plot.locator(".hovertext tspan.line")
    page.mouse.move(1, 1)  # or an earlier place may still be on show
    lines.first.wait_for(state="detached")
    page.mouse.move(*plot.evaluate(_PLACE, [float(x), float(y)]))
    lines.first.wait_for()
    return lines.all_text_contents()


def viewed(page, name):
    """The named traces of a spectrum, once the viewer shows it."""
    page.wait_for_selector(f"dialog[open] #spectrum[data-shows='{name}']")
    return {t["name"].split(" (")[0]: t for t in page.eval_on_selector("#spectrum", _TRACES)}


def saved(page, button):
    with page.expect_download() as download:
        page.locator(button).first.click()
    return download.value.path()


def saved_table(page, button):
    return pd.read_csv(saved(page, button), encoding="utf-8-sig")
