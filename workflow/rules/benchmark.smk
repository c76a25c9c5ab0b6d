# All methods on the benchmark cases, and the studies of em.

BENCHMARK = settings["benchmark"]
STEPS = {key: BENCHMARK[key] for key in ("learning_steps", "scored_steps")}


rule baselines:
    input:
        recipe(
            "runs.baselines",
            lambda wildcards: {"cases": settings[wildcards.study]["cases"]},
            steps=STEPS,
        ),
    output:
        "results/baselines/{study}/{seed}.csv",
    log:
        "results/logs/baselines/{study}/{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule em:
    input:
        recipe("runs.em", lambda wildcards: studies.em_plan(settings, wildcards.study), steps=STEPS),
    output:
        "results/em/{study}/{seed}.csv",
        "results/em/{study}/{seed}_responses.csv",
    log:
        "results/logs/em/{study}/{seed}.log",
    benchmark:
        "results/logs/em/{study}/{seed}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule operators_table:
    input:
        recipe(
            "tables.operators",
            cases=BENCHMARK["cases"],
            seeds=BENCHMARK["seeds"],
            targets=BENCHMARK["targets"],
            rivals=settings["rivals"]["seeds"],
        ),
        required("workflow/recorded/times.csv"),
        studies.comparison_runs(settings, "benchmark"),
    output:
        table("operators"),
    log:
        "results/logs/tables/operators.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule unseen_table:
    input:
        recipe("tables.operators", name="tables.unseen", **settings["unseen"]),
        studies.comparison_runs(settings, "unseen"),
    output:
        table("unseen"),
    log:
        "results/logs/tables/unseen.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule hard_table:
    input:
        recipe("tables.operators", name="tables.hard", **settings["hard"]),
        studies.comparison_runs(settings, "hard"),
    output:
        table("hard"),
    log:
        "results/logs/tables/hard.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule spread_table:
    input:
        recipe("tables.spread", cases=BENCHMARK["cases"], seeds=BENCHMARK["seeds"]),
        studies.comparison_runs(settings, "benchmark"),
    output:
        table("spread"),
    log:
        "results/logs/tables/spread.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule ablation_table:
    input:
        recipe("tables.variants", **settings["ablation"]),
        studies.variant_runs(settings, "ablation"),
    output:
        table("ablation"),
    log:
        "results/logs/tables/ablation.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule amount_table:
    input:
        recipe(
            "tables.variants",
            name="tables.amount",
            rows_by_default=STEPS["learning_steps"],
            **settings["amount"],
        ),
        studies.variant_runs(settings, "amount"),
    output:
        table("amount"),
    log:
        "results/logs/tables/amount.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule verdict_table:
    input:
        recipe("tables.verdict", runs=studies.all_judged_runs(settings)),
        studies.all_judged_runs(settings),
    output:
        table("verdict"),
    log:
        "results/logs/tables/verdict.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule operators_figure:
    input:
        recipe(
            "figures.operators",
            cases=BENCHMARK["cases"],
            seeds=BENCHMARK["seeds"],
            rivals=settings["rivals"]["seeds"],
        ),
        studies.comparison_runs(settings, "benchmark"),
    output:
        figure("fig_operators"),
    log:
        "results/logs/figures/fig_operators.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule responses_figure:
    input:
        recipe("figures.responses", cases=BENCHMARK["plotted"], seed=BENCHMARK["seeds"][0]),
        f"results/em/benchmark/{BENCHMARK['seeds'][0]}_responses.csv",
    output:
        figure("fig_responses"),
    log:
        "results/logs/figures/fig_responses.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule amount_figure:
    input:
        recipe("figures.amount", rows_by_default=STEPS["learning_steps"], **settings["amount"]),
        studies.variant_runs(settings, "amount"),
    output:
        figure("fig_amount"),
    log:
        "results/logs/figures/fig_amount.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
