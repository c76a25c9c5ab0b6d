# The published method under other settings, and the filters against published scores.

SENSITIVITY_SEEDS = settings["sensitivity"]["seeds"]
SENSITIVITY_RUNS = expand("results/sensitivity/{seed}.csv", seed=SENSITIVITY_SEEDS)
FILTER_SCORES = settings["filter_scores"]


rule sensitivity:
    input:
        recipe("runs.sensitivity", runs=studies.sensitivity_runs(settings)),
    output:
        "results/sensitivity/{seed}.csv",
    log:
        "results/logs/sensitivity/{seed}.log",
    benchmark:
        "results/logs/sensitivity/{seed}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule sensitivity_table:
    input:
        recipe("tables.sensitivity", seeds=SENSITIVITY_SEEDS),
        SENSITIVITY_RUNS,
    output:
        table("sensitivity"),
    log:
        "results/logs/tables/sensitivity.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule training_figure:
    input:
        recipe("figures.training", seeds=SENSITIVITY_SEEDS),
        SENSITIVITY_RUNS,
    output:
        figure("fig_training"),
    log:
        "results/logs/figures/fig_training.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule filter_scores:
    input:
        recipe("runs.filter_scores", cycles=FILTER_SCORES["cycles"]),
    output:
        "results/filter_scores/{seed}.csv",
    log:
        "results/logs/filter_scores/{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule filters_table:
    input:
        recipe("tables.filters", seeds=FILTER_SCORES["seeds"]),
        expand("results/filter_scores/{seed}.csv", seed=FILTER_SCORES["seeds"]),
    output:
        table("filters"),
    log:
        "results/logs/tables/filters.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
