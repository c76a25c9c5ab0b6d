# The PDF, the archive for arXiv, and the manifest.

PROSE = [*required("paper/main.tex"), *matching("paper/sections", "*.tex")]
CONSTANTS = quoted_constants(PROSE)
PAPER_SOURCES = [
    *PROSE,
    *required("paper/reproducible.tex"),
    *matching("paper", "*.bib"),
    *expand("results/figures/{name}.pdf", name=FIGURES),
    *expand("results/tables/{name}.tex", name=[*TABLES, "everyday"]),
    *expand("results/values/{name}.tex", name=[*TABLES, "everyday", "settings"]),
]


rule settings_values:
    input:
        recipe(
            "publishing.values",
            also_imports=[module for module, _ in CONSTANTS],
            config={key: value for key, value in settings.items() if key != "data"},
            constants=CONSTANTS,
        ),
    output:
        "results/values/settings.tex",
    log:
        "results/logs/values.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule figure_pdf:
    input:
        recipe("publishing.figure_pdf"),
        "results/figures/{name}.tex",
        required("paper/figure.tex", "paper/reproducible.tex"),
    output:
        "results/figures/{name}.pdf",
    log:
        "results/logs/figures/{name}_pdf.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule paper:
    input:
        recipe("publishing.paper", files=PAPER_SOURCES),
        PAPER_SOURCES,
    output:
        "results/paper.pdf",
        "results/paper.bbl",
    log:
        "results/logs/paper.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule archive:
    input:
        recipe("publishing.arxiv", files=PAPER_SOURCES),
        PAPER_SOURCES,
        "results/paper.bbl",
    output:
        "results/arxiv.tar.gz",
    log:
        "results/logs/arxiv.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule manifest:
    input:
        recipe("publishing.manifest", settings=settings, packages=versions(), **checkout()),
        "results/paper.pdf",
        files(FIGURES, TABLES),
    output:
        "results/manifest.json",
    log:
        "results/logs/manifest.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
