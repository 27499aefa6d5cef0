"""The two models as directed graphs (the thesis's figures 6.1 and 7.1)."""

from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Patch, Rectangle

from offtrend.report.figures.style import BLUE, INK, PALE, new_figure, style

RADIUS = 0.36


@dataclass(frozen=True)
class Diagram:
    """A model's directed graph.

    `nodes` maps a key to its label and place. Keys in capitals are data. Edges are written "a>b",
    and `cuts` are the edges that are drawn dashed.
    """

    title: str
    nodes: dict[str, tuple[str, float, float]]
    edges: str
    cuts: str = ""
    headings: tuple[tuple[str, float], ...] = ()


DIAGRAMS = {
    "baystdetect": Diagram(
        "BaySTDetect. Information passes a dashed arrow in one direction only.",
        {
            "sv": (r"\sigma_v", 0.5, 5), "v": ("v_i", 0.5, 3.9), "sl": (r"\sigma_\lambda", 1.6, 5),
            "level": (r"\lambda_i", 1.6, 2.9), "sg": (r"\sigma_\gamma", 2.7, 5),
            "trend": (r"\gamma_t", 2.7, 3.3), "alpha": (r"\alpha_0", 3.8, 2.9),
            "common": (r"\mu^G_{it}", 2.7, 1.8), "Y1": ("Y_{it}", 2.7, 0.4),
            "E1": ("E_{it}", 1.3, 0.4),
            "a": ("a", 6.7, 5), "b": ("b", 7.9, 5), "sx": (r"\sigma_{\xi,i}", 7.3, 4.05),
            "xi": (r"\xi_{it}", 7.3, 2.95), "u": ("u_i", 8.5, 2.95),
            "own": (r"\mu^I_{it}", 7.3, 1.8), "Y2": ("Y_{it}", 7.3, 0.4),
            "z": ("z_i", 5, 2.95), "mu": (r"\mu_{it}", 5, 1.8), "Y3": ("Y_{it}", 5, 0.4),
            "E2": ("E_{it}", 8.7, 0.4), "E3": ("E_{it}", 3.85, 0.4),
        },
        "sv>v v>level sl>level sg>trend level>common trend>common alpha>common common>Y1 E1>Y1 "
        "a>sx b>sx sx>xi xi>own u>own own>Y2 E2>Y2 z>mu mu>Y3 E3>Y3",
        cuts="common>mu own>mu",
        headings=(("Common model", 1.6), ("Choice", 5), ("Area-specific model", 7.3)),
    ),
    "excess-variance": Diagram(
        "The excess-variance model",
        {
            "sv": (r"\sigma_v", 0.8, 5), "v": ("v_i", 0.8, 3.9), "sl": (r"\sigma_\lambda", 2, 5),
            "level": (r"\lambda_i", 2, 2.9), "sg": (r"\sigma_\gamma", 3.6, 5),
            "trend": (r"\gamma_t", 3.6, 3.2), "t1": (r"\tau_1", 5.4, 5), "k": ("k", 7, 5),
            "t2": (r"\tau_2", 6.5, 3.9), "q": ("q_i", 8.4, 5), "z": ("z_i", 8.4, 3.6),
            "psi": (r"\psi_{it}", 5.6, 2.7), "mu": (r"\mu_{it}", 3.6, 1.7),
            "alpha": (r"\alpha_0", 1.6, 1.7), "Y": ("Y_{it}", 3.6, 0.4), "E": ("E_{it}", 2.2, 0.4),
        },
        "sv>v v>level sl>level sg>trend t1>t2 k>t2 t1>psi t2>psi q>z z>psi level>mu trend>mu "
        "psi>mu alpha>mu mu>Y E>Y",
        headings=(("Space", 1.4), ("Time", 3.6), ("Interaction", 7)),
    ),
}  # fmt: skip


@style()
def model_diagram(model: str) -> Figure:
    diagram = DIAGRAMS[model]
    figure = new_figure(4.3)
    axes = figure.subplots()
    axes.set(xlim=(0, 9.2), ylim=(-0.1, 6), aspect="equal", title=diagram.title)
    axes.set_axis_off()
    shapes: dict[str, Patch] = {}
    for key, (label, x, y) in diagram.nodes.items():
        if key[0].isupper():
            corner = (x - RADIUS, y - RADIUS)
            shapes[key] = Rectangle(corner, 2 * RADIUS, 2 * RADIUS, facecolor=PALE, edgecolor=INK)
        else:
            shapes[key] = Circle((x, y), RADIUS, facecolor="white", edgecolor=INK)
        axes.add_patch(shapes[key])
        axes.text(x, y, f"${label}$", ha="center", va="center", fontsize=11, parse_math=True)
    for edges, line in ((diagram.edges, "-"), (diagram.cuts, "--")):
        for start, end in (edge.split(">") for edge in edges.split()):
            arrow = FancyArrowPatch(
                diagram.nodes[start][1:],
                diagram.nodes[end][1:],
                patchA=shapes[start],
                patchB=shapes[end],
                arrowstyle="-|>",
                mutation_scale=10,
                linestyle=line,
                color=INK,
            )
            axes.add_patch(arrow)
    for heading, x in diagram.headings:
        axes.text(x, 5.65, heading, ha="center", color=BLUE)
    return figure
