# The published method under other settings, and the filters against published scores.

SENSITIVITY_SEEDS = settings["sensitivity"]["seeds"]
SENSITIVITY_RUN = "results/sensitivity/{setting}/{seed}.csv"
SENSITIVITY_RECIPES = {
    key: recipe("runs.sensitivity", runs=studies.sensitivity_runs(settings, key))
    for key in studies.SENSITIVITY
}
FILTER_SCORES = settings["filter_scores"]


rule sensitivity:
    input:
        lambda wildcards: SENSITIVITY_RECIPES[wildcards.setting],
    output:
        SENSITIVITY_RUN,
    log:
        "results/logs/sensitivity/{setting}/{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q}"
        " --for setting={wildcards.setting} seed={wildcards.seed} 2> {log:q}"


rule sensitivity_table:
    input:
        recipe("tables.sensitivity", seeds=SENSITIVITY_SEEDS),
        expand(SENSITIVITY_RUN, setting=studies.SENSITIVITY.keys(), seed=SENSITIVITY_SEEDS),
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
        expand(SENSITIVITY_RUN, setting="epochs", seed=SENSITIVITY_SEEDS),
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
        "python -m artifact {input:q} --to {output:q} --for seed={wildcards.seed} 2> {log:q}"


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
