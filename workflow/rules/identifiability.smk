# The local condition for identifiability, at the true model of each case.

IDENTIFIABILITY = settings["identifiability"]


rule identifiability:
    input:
        recipe("runs.identifiability", cases=IDENTIFIABILITY["cases"], rows=IDENTIFIABILITY["rows"]),
    output:
        "results/identifiability/{seed}.csv",
    log:
        "results/logs/identifiability/{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule identifiability_table:
    input:
        recipe("tables.identifiability", seeds=IDENTIFIABILITY["seeds"]),
        studies.runs(settings, "identifiability"),
    output:
        table("identifiability"),
    log:
        "results/logs/tables/identifiability.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
