# Whole fits through the public interface: cases from other fields, and ever larger states.

FIELDS, SIZE = settings["fields"], settings["size"]


rule fields:
    input:
        recipe("runs.fields", cases=studies.field_cases(settings), most_rows=FIELDS["most_rows"]),
    output:
        "results/fields/{seed}.csv",
        "results/fields/{seed}_constants.csv",
    log:
        "results/logs/fields/{seed}.log",
    benchmark:
        "results/logs/fields/{seed}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule fields_table:
    input:
        recipe("tables.fields", cases=FIELDS["cases"], seeds=FIELDS["seeds"]),
        studies.runs(settings, "fields"),
    output:
        table("fields"),
    log:
        "results/logs/tables/fields.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule fields_figure:
    input:
        recipe("figures.fields", cases=FIELDS["cases"], seeds=FIELDS["seeds"]),
        studies.runs(settings, "fields"),
    output:
        figure("fig_fields"),
    log:
        "results/logs/figures/fig_fields.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule constants_table:
    input:
        recipe("tables.constants", seeds=FIELDS["seeds"]),
        studies.runs(settings, "fields", "_constants"),
    output:
        table("constants"),
    log:
        "results/logs/tables/constants.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule parts:
    input:
        recipe("runs.parts", pairs=studies.part_pairs(settings), most_rows=FIELDS["most_rows"]),
    output:
        "results/parts/{seed}.csv",
    log:
        "results/logs/parts/{seed}.log",
    benchmark:
        "results/logs/parts/{seed}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule parts_table:
    input:
        recipe("tables.parts", seeds=FIELDS["seeds"]),
        studies.runs(settings, "parts"),
        studies.runs(settings, "fields"),
    output:
        table("parts"),
    log:
        "results/logs/tables/parts.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule size:
    input:
        recipe("runs.size", sizes=SIZE["sizes"], rows=SIZE["rows"]),
    output:
        "results/size/{seed}.csv",
    log:
        "results/logs/size/{seed}.log",
    benchmark:
        "results/logs/size/{seed}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=20,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule size_table:
    input:
        recipe("tables.size", seeds=SIZE["seeds"]),
        studies.runs(settings, "size"),
    output:
        table("size"),
    log:
        "results/logs/tables/size.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


rule everyday_table:
    input:
        recipe("tables.everyday"),
        required("workflow/recorded/short_records.csv", "workflow/recorded/petab.csv"),
    output:
        table("everyday"),
    log:
        "results/logs/tables/everyday.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"
