# The PDF, the archive for arXiv, and the manifest.

PROSE = sorted(map(str, [Path("paper/main.tex"), *Path("paper/sections").glob("*.tex")]))
PAPER_SOURCES = [
    *PROSE,
    "paper/reproducible.tex",
    *sorted(map(str, Path("paper").glob("*.bib"))),
    *expand("results/figures/{name}.pdf", name=FIGURES),
    *expand("results/tables/{name}.tex", name=TABLES),
    *expand("results/values/{name}.tex", name=[*TABLES, "settings"]),
]


rule settings_values:
    input:
        recipe("publishing.values", config=settings),
        PROSE,
        sorted(map(str, Path("src/obslearn").rglob("*.py"))),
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
        "paper/figure.tex",
        "paper/reproducible.tex",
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
        recipe("publishing.paper"),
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
        recipe("publishing.arxiv"),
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
        recipe("publishing.manifest", settings=settings, **checkout()),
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
