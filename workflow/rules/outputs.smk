# The figures and the tables, and the files that each consists of.

REPLICATION_FIGURES = expand(
    "fig_{kind}comparison{component}", kind=["time", "error"], component=[1, 5]
)
FIGURES = [
    *REPLICATION_FIGURES,
    "fig_errordistribution",
    "fig_training",
    "fig_operators",
    "fig_responses",
    "fig_amount",
    "fig_fields",
]
REPLICATION_TABLES = ["gamma", "errors"]
TABLES = [
    *REPLICATION_TABLES,
    "sensitivity",
    "filters",
    "operators",
    "unseen",
    "hard",
    "amount",
    "ablation",
    "spread",
    "verdict",
    "rivals",
    "identifiability",
    "fields",
    "parts",
    "constants",
    "size",
    "recordings",
]


def files(figures, tables):
    return [
        *expand("results/figures/{name}.{suffix}", name=figures, suffix=["tex", "png"]),
        *expand("results/tables/{name}.{suffix}", name=tables, suffix=["csv", "tex"]),
    ]


def figure(name):
    caption = f"../report/{name.removeprefix('fig_').removesuffix('{component}')}.rst"
    png = report(f"results/figures/{name}.png", caption, category="Figures")
    return [f"results/figures/{name}.tex", png]


def table(name):
    csv = report(f"results/tables/{name}.csv", "../report/table.rst", category="Tables")
    return [csv, f"results/tables/{name}.tex", f"results/values/{name}.tex"]
