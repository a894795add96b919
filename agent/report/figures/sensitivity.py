"""The Morris ranking."""

from matplotlib.patches import Patch

from agent.report.figures.chart import BLUE, INK, SKY, WIDTH, Chart, new_figure, plain_ticks
from agent.report.figures.intervals import annotate_rows, label_rows, row_height
from agent.report.subject import Subject
from agent.report.todo import ranked_steps
from agent.report.wording import folded, percent, with_arrow

_SHOWN = 12


def draw(subject: Subject) -> Chart | None:
    ranking, tolerance = ranked_steps(subject), subject.summary["tolerance"]
    if not ranking:
        return None
    shown = [step for step in ranking[:_SHOWN] if step.share >= 1e-3 or step.critical]
    labels = [folded(f"{step.id}: {with_arrow(step.equation)}", 42) for step in shown]
    figure = new_figure(WIDTH, 1.1 + len(shown) * row_height(labels, 0.26))
    axes = figure.subplots()
    axes.barh([row - 0.18 for row in range(len(shown))], [t.final for t in shown], 0.36, color=BLUE)
    axes.barh(
        [row + 0.18 for row in range(len(shown))], [t.averaged for t in shown], 0.36, color=SKY
    )
    limit = axes.axvline(tolerance, color=INK, linestyle="--", linewidth=1)
    label_rows(axes, labels)
    annotate_rows(axes, [percent(step.share) for step in shown])
    axes.annotate(
        "Share of the spread", (1, 1), (34, 4), "axes fraction", "offset points", ha="right"
    )
    axes.set_xlabel("Concentrations moved by its uncertainty, mol/L")
    plain_ticks(axes.xaxis, 5 if axes.get_xlim()[1] > 0.01 else 3)
    figure.legend(
        [Patch(color=BLUE), Patch(color=SKY), limit],
        ["at the end", "averaged over time", "tolerance"],
        loc="outside lower center",
        ncols=3,
    )
    caption = (
        "Morris screening of the reduced mechanism: how far the concentrations move, on average, "
        "when one reaction takes another member's rate constants. A reaction is critical if it "
        "can move them by more than the tolerance."
    )
    if len(subject.views) > 1:
        caption += " Energies before refinement."
    if len(shown) < len(ranking):
        caption += f" The first {len(shown)} of {len(ranking)} are shown."
    header = ["id", "reaction", "at the end (mol/L)", "over time (mol/L)", "share", "critical"]
    return Chart(figure, caption, [*header, "refined"], ranking)
