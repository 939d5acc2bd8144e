"""A matplotlib figure with a slider, as HTML that needs neither a kernel nor the network.

Each panel becomes one SVG, in which the slider swaps the outlines of the curves that move. A frame
then takes a kilobyte or two, where a picture of it would take forty.
"""

import base64
import io
import json
from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from divrate.common.errors import InputError

Shape = Line2D | Patch

# The plotting area, in units of about a third of a pixel, so that whole numbers draw smoothly.
WIDTH, HEIGHT = 860, 500
POINT = 3.6  # in those units
DASHES = {"--": "18 14", ":": "1 13", "-.": "22 12 1 12"}


def slider_html(
    figure: Figure,
    draw: Callable[[Any], str],
    values: Sequence[Any],
    label: str,
    alt: str,
    start: int,
) -> str:
    """Draw every frame, and return the element that shows them, with a still inside it."""
    if len(values) < 2 or not 0 <= start < len(values):
        raise InputError("A slider needs two values or more, and start must index one of them.")
    if any(ax.get_autoscalex_on() or ax.get_autoscaley_on() for ax in figure.axes):
        raise InputError("A slider's axes must hold still. Set xlim and ylim on each of them.")
    fixed = {shape for ax in figure.axes for shape in _shapes(ax)}

    def moving() -> list[tuple[Axes, Shape]]:
        return [(ax, shape) for ax in figure.axes for shape in _shapes(ax) if shape not in fixed]

    frames = []
    for value in [*values, values[start]]:  # the last drawing stays, as the still
        for _, shape in moving():
            shape.remove()
        frames.append([draw(value), *(_outline(ax, shape) for ax, shape in moving())])
    if len({len(frame) for frame in frames}) > 1:
        raise InputError("draw must add the same curves for every value. Plot empty ones if none.")
    if any(ax.collections or ax.texts or ax.images for ax in figure.axes):
        raise InputError("A slider shows lines and patches only. Use plot, stairs, fill or a span.")

    panels = "".join(_panel(ax, fixed) for ax in figure.axes)
    content = json.dumps(
        {"label": label, "alt": alt, "start": start, "panels": panels, "frames": frames[:-1]}
    )
    content = escape(content, quote=False).replace("'", "&#39;")  # its double quotes can stay
    script = files("divrate.notebook").joinpath("slider.js").read_text(encoding="utf-8")
    return (
        f"<divrate-slider data-content='{content}'>"
        f'<img alt="{escape(alt)}" src="{_still(figure, f"{label}: {frames[start][0]}")}">'
        f"</divrate-slider><script>{script}</script>"
    )


def _shapes(ax: Axes) -> list[Shape]:
    shapes: list[Shape] = [*ax.patches, *ax.lines]
    return sorted(shapes, key=lambda shape: shape.get_zorder())


def _is_dots(shape: Shape) -> bool:
    return isinstance(shape, Line2D) and shape.get_linestyle() == "None"


def _outline(ax: Axes, shape: Shape) -> str:
    """The shape as an SVG path in relative steps, broken where a value is missing."""
    vertices = np.asarray(shape.get_path().vertices)
    shares = (shape.get_transform() - ax.transAxes).transform(vertices)
    # What lies far outside the panel is cut off anyway, and would only cost digits.
    places = np.rint(np.clip(shares, -20, 20) * (WIDTH, -HEIGHT) + (0, HEIGHT))
    steps, last = [], None
    for x, y in places.tolist():
        if np.isnan(x + y):
            last = None
            continue
        if last is None or _is_dots(shape):
            steps.append(f"M{x:.0f} {y:.0f}l0 0")
        elif (x, y) != last:
            steps.append(f" {x - last[0]:.0f} {y - last[1]:.0f}")
        last = x, y
    return "".join(steps).replace(" -", "-")


def _style(shape: Shape) -> str:
    opacity = f'opacity="{shape.get_alpha() or 1}"'
    if isinstance(shape, Patch):
        return f'fill="{to_hex(shape.get_facecolor())}" {opacity}'
    width = POINT * (shape.get_markersize() if _is_dots(shape) else shape.get_linewidth())
    dashes = DASHES.get(str(shape.get_linestyle()), "none")
    return (
        f'fill="none" stroke="{to_hex(shape.get_color())}" stroke-width="{width:.1f}" '
        f'stroke-dasharray="{dashes}" stroke-linecap="round" stroke-linejoin="round" {opacity}'
    )


def _text(x: float, y: float, text: str, more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {more}>{escape(text)}</text>'


def _panel(ax: Axes, fixed: set[Shape]) -> str:
    """One pair of axes with its curves, and their legend."""
    parts = [
        _text(WIDTH / 2, -28, ax.get_title(), 'font-weight="bold"'),
        _text(WIDTH / 2, HEIGHT + 108, ax.get_xlabel()),
        _text(-HEIGHT / 2, -115, ax.get_ylabel(), 'transform="rotate(-90)"'),
    ]
    lines = f"M0 0V{HEIGHT}H{WIDTH}"
    to_share = (ax.transData - ax.transAxes).transform
    for tick in ax.get_xticks():
        if -1 < (x := to_share((tick, ax.get_ylim()[0]))[0] * WIDTH) < WIDTH + 1:
            parts.append(_text(x, HEIGHT + 54, f"{tick:g}"))
            lines += f"M{x:.0f} {HEIGHT}v12"
    for tick in ax.get_yticks():
        if -1 < (y := (1 - to_share((ax.get_xlim()[0], tick))[1]) * HEIGHT) < HEIGHT + 1:
            parts.append(_text(-20, y + 13, f"{tick:g}".replace("-", "−"), 'text-anchor="end"'))
            lines += f"M0 {y:.0f}h-12"
    curves, legend = "", ""
    for shape in _shapes(ax):
        outline = f'd="{_outline(ax, shape)}"' if shape in fixed else 'class="moves"'
        curves += f"<path {outline} {_style(shape)}/>"
        if (name := str(shape.get_label())) and not name.startswith("_"):
            key = "M0 2h70v32H0" if isinstance(shape, Patch) else "M5 18h60"
            key = "M35 18h0" if _is_dots(shape) else key
            swatch = f'<svg viewBox="0 0 70 36"><path d="{key}" {_style(shape)}/></svg>'
            legend += f"<span>{swatch}{escape(name)}</span>"
    return (
        f'<div><svg viewBox="-155 -70 {WIDTH + 195} {HEIGHT + 195}" text-anchor="middle">'
        f'<svg width="{WIDTH}" height="{HEIGHT}">{curves}</svg>{"".join(parts)}'
        f'<path d="{lines}" fill="none" stroke="black" stroke-width="3"/></svg>'
        f"<p>{legend}</p></div>"
    )


def _still(figure: Figure, title: str) -> str:
    """The figure as it stands, for print and for wherever scripts do not run."""
    for ax in figure.axes:
        if ax.get_legend() is None and ax.get_legend_handles_labels()[0]:
            ax.legend()
    figure.suptitle(title, fontsize="medium")
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
