import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import divrate
from divrate.output import figures, panels
from divrate.output.panels import Axis, Mark, Panel


def titled(title, marks=()):
    return Panel(title, Axis.over("x", 0, 10), Axis.over("y", 0, 1), marks)


def test_a_mark_stands_where_its_data_are_and_is_clipped():
    def extent(pixels, colour):
        rows, columns = np.nonzero(np.abs(pixels[..., :3] - to_rgb(colour)).max(axis=2) < 0.01)
        return np.array([columns.min(), columns.max(), rows.min(), rows.max()])

    marks = [
        Mark("area", [-5, 20, 20, -5], [-1, -1, 2, 2], "#00ff00"),
        Mark("area", [2, 5, 5, 2], [0.5, 0.5, 0.75, 0.75], "#ff0000"),
    ]
    pixels = imread(io.BytesIO(figures.panels_figure([titled("t", marks)], "png", 100)))
    left, right, top, bottom = extent(pixels, "#00ff00")
    assert left > 0 and top > 0
    shares = (extent(pixels, "#ff0000") - [left, left, top, top]) / np.repeat(
        [right - left, bottom - top], 2
    )
    assert shares == pytest.approx([0.2, 0.5, 0.25, 0.5], abs=0.01)


@pytest.mark.parametrize("unit", [1e-18, 1e-3, 1, 1e4, 1e9])
def test_ticks_say_their_values_in_any_unit(unit):
    axis = Axis.over("", 1.93 * unit, 2.21 * unit)
    assert len(axis.ticks) > 2
    for value, text in axis.ticks:
        assert float(text.replace(",", "").replace("−", "-")) == pytest.approx(value, 1e-9, 0)


def test_journal_figures_have_text_and_the_width_asked_for(fit):
    label = "$\\frac{$ <Δ> (µm)"
    plots = list(panels.fit_panels(fit, label).values())
    svg = ElementTree.fromstring(figures.panels_figure(plots, "svg", 85))
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(85 * 72 / 25.4)
    assert {label, "at birth", "Measured sizes"} <= {node.text for node in svg.iter()}
    pdf = figures.panels_figure(plots, "pdf", 120)
    assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(120 * 72 / 25.4)
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert pdf == figures.panels_figure(plots, "pdf", 120)


@pytest.mark.parametrize("title", ["$x$", "$\\broken{$", "a\\$b", "\0", " "])
def test_any_title_can_be_drawn(title):
    assert imread(io.BytesIO(figures.panels_figure([titled(title)], "png", 100))).size


def test_japanese_is_drawn_if_a_font_has_it():
    if figures.without_font(["大腸"]):
        pytest.skip("no Japanese font is installed")
    # A box in place of each character would be the same for both.
    first, second = (figures.panels_figure([titled(text)], "png", 100) for text in "大腸")
    assert first not in (second, figures.panels_figure([titled("[U+5927]")], "png", 100))


def test_a_character_without_a_font_shows_as_its_code(monkeypatch):
    monkeypatch.setattr(figures, "_installed_fonts", list)
    monkeypatch.setattr(figures, "_font_for", figures._font_for.__wrapped__)
    assert figures.without_font(["Δµ", "菌"]) == "菌"
    lacking, coded = (figures.panels_figure([titled(t)], "png", 100) for t in ("菌", "[U+83CC]"))
    assert lacking == coded
    assert "菌" in figures.panels_figure([titled("菌")], "svg", 100).decode()


def test_a_rejected_fit_has_no_bands_and_a_wide_band_does_not_set_the_axis(steady, rejected):
    plots = panels.fit_panels(rejected, "length")
    assert {mark.kind for name in ("rate", "division") for mark in plots[name].marks} == {"line"}
    few = divrate.estimate(steady("ecoli").sample(100, rng=1), doubling_time=1, organism="bacteria")
    rate = panels.fit_panels(few, "length")["rate"]
    assert rate.y.high < 3 * few.table().division_rate.max()
