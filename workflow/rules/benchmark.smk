# All methods on the benchmark cases, and the studies of em.

BENCHMARK = settings["benchmark"]
STEPS = {key: BENCHMARK[key] for key in ("learning_steps", "scored_steps")}
BASELINE_RECIPES = {
    study: recipe(
        "runs.baselines", cases=settings[study]["cases"], steps=STEPS, akita=settings["akita"]
    )
    for study in studies.COMPARED
}
EM_RECIPES = {
    study: recipe("runs.em", steps=STEPS, **studies.em_plan(settings, study))
    for study in studies.EM_STUDIES
}


# A job runs all cases of a seed, since starting Python takes about as long as a case.
rule baselines:
    input:
        lambda wildcards: BASELINE_RECIPES[wildcards.study],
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
        "python -m artifact {input:q} --to {output:q} --for seed={wildcards.seed} 2> {log:q}"


rule em:
    input:
        lambda wildcards: EM_RECIPES[wildcards.study],
    output:
        "results/em/{study}/{seed}.csv",
        "results/em/{study}/{seed}_responses.csv",
    log:
        "results/logs/em/{study}/{seed}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q} --for seed={wildcards.seed} 2> {log:q}"


use rule gamma_table as operators_table with:
    input:
        recipe(
            "tables.operators",
            cases=BENCHMARK["cases"],
            seeds=BENCHMARK["seeds"],
            targets=BENCHMARK["targets"],
        ),
        studies.comparison_runs(settings, "benchmark"),
    output:
        table("operators"),
    log:
        "results/logs/tables/operators.log",


use rule gamma_table as unseen_table with:
    input:
        recipe("tables.operators", **settings["unseen"]),
        studies.comparison_runs(settings, "unseen"),
    output:
        table("unseen"),
    log:
        "results/logs/tables/unseen.log",


use rule gamma_table as hard_table with:
    input:
        recipe("tables.operators", **settings["hard"]),
        studies.comparison_runs(settings, "hard"),
    output:
        table("hard"),
    log:
        "results/logs/tables/hard.log",


use rule gamma_table as spread_table with:
    input:
        recipe("tables.spread", cases=BENCHMARK["cases"], seeds=BENCHMARK["seeds"]),
        studies.comparison_runs(settings, "benchmark"),
    output:
        table("spread"),
    log:
        "results/logs/tables/spread.log",


use rule gamma_table as ablation_table with:
    input:
        recipe("tables.variants", **settings["ablation"]),
        studies.variant_runs(settings, "ablation"),
    output:
        table("ablation"),
    log:
        "results/logs/tables/ablation.log",


use rule gamma_table as amount_table with:
    input:
        recipe("tables.variants", rows_by_default=STEPS["learning_steps"], **settings["amount"]),
        studies.variant_runs(settings, "amount"),
    output:
        table("amount"),
    log:
        "results/logs/tables/amount.log",


use rule gamma_table as verdict_table with:
    input:
        recipe("tables.verdict", runs=studies.all_scored_runs(settings)),
        studies.all_scored_runs(settings),
    output:
        table("verdict"),
    log:
        "results/logs/tables/verdict.log",


use rule error_distribution_figure as operators_figure with:
    input:
        recipe("figures.operators", cases=BENCHMARK["cases"], seeds=BENCHMARK["seeds"]),
        studies.comparison_runs(settings, "benchmark"),
    output:
        figure("fig_operators"),
    log:
        "results/logs/figures/fig_operators.log",


use rule error_distribution_figure as responses_figure with:
    input:
        recipe("figures.responses", cases=BENCHMARK["plotted"], seed=BENCHMARK["seeds"][0]),
        f"results/em/benchmark/{BENCHMARK['seeds'][0]}_responses.csv",
    output:
        figure("fig_responses"),
    log:
        "results/logs/figures/fig_responses.log",


use rule error_distribution_figure as amount_figure with:
    input:
        recipe("figures.amount", rows_by_default=STEPS["learning_steps"], **settings["amount"]),
        studies.variant_runs(settings, "amount"),
    output:
        figure("fig_amount"),
    log:
        "results/logs/figures/fig_amount.log",
