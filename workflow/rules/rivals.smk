# The rivals on our cases, and two of them on their authors' experiments.

RIVALS, PUBLISHED_RIVALS = settings["rivals"], loaded("workflow/published/rivals.yaml")


rule rivals:
    input:
        recipe(
            "runs.rivals",
            lambda wildcards: {
                "cases": studies.rival_cases(settings, wildcards.study, wildcards.seed)
            },
            steps=STEPS,
            tuned=studies.tuned(settings),
        ),
    output:
        "results/rivals/{study}/{seed}.csv",
    log:
        "results/logs/rivals/{study}/{seed}.log",
    benchmark:
        "results/logs/rivals/{study}/{seed}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule reproduction:
    input:
        recipe("runs.reproduction", published=PUBLISHED_RIVALS, most_rows=RIVALS["most_rows"]),
    output:
        "results/reproduction/{seed}.csv",
    log:
        "results/logs/reproduction/{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule rivals_table:
    input:
        recipe("tables.rivals", published=PUBLISHED_RIVALS, seeds=RIVALS["seeds"]),
        required("workflow/recorded/tuning.csv"),
        expand("results/reproduction/{seed}.csv", seed=RIVALS["seeds"]),
    output:
        table("rivals"),
    log:
        "results/logs/tables/rivals.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
