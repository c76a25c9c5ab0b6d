# The real recordings that lie in the folder `data`, each through its script in examples/.

RECORDINGS = recordings.found_in(settings["data"])
DOWNLOADS = loaded("workflow/downloads.yaml")


rule recording:
    input:
        recipe(
            "runs.recording",
            lambda wildcards: RECORDINGS[wildcards.recording],
            also_imports=recordings.LIBRARY,
        ),
        lambda wildcards: RECORDINGS[wildcards.recording]["files"],
    output:
        "results/recordings/{recording}.csv",
    log:
        "results/logs/recordings/{recording}.log",
    benchmark:
        "results/logs/recordings/{recording}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=20,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule recordings_table:
    input:
        recipe("tables.recordings", recordings=list(RECORDINGS)),
        required("workflow/expected/recordings.csv"),
        expand("results/recordings/{recording}.csv", recording=RECORDINGS),
    output:
        table("recordings"),
    log:
        "results/logs/tables/recordings.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule download_file:
    input:
        recipe("runs.download", lambda wildcards: DOWNLOADS[wildcards.file]),
    output:
        "results/downloads/{file}",
    log:
        "results/logs/downloads/{file}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=10,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
