# Takes a map and expected counts. Makes each data set's panel and, apart from it, its truth.


rule clean_map:
    """Drop and repair areas, and build the neighbour graph."""
    input:
        files=plan.map_files,
        code=sources("clean_map"),
    output:
        map=f"{OUT}/map/map.nc",
        notes=f"{OUT}/map/cleaning.txt",
    log:
        f"{OUT}/logs/clean_map.log",
    benchmark:
        f"{OUT}/benchmarks/clean_map.tsv"
    localrule: True
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(5),
    params:
        map=study.map.model_dump(),
        expected=study.expected.model_dump(),
        data_dir=plan.data_dir,
    script:
        "../../scripts/clean_map.py"


rule choose_unusual_areas:
    """By percentiles of expected count and risk, or by preferential attachment."""
    input:
        map=f"{OUT}/map/map.nc",
        code=sources("choose_unusual_areas"),
    output:
        areas=f"{OUT}/{{dataset}}/unusual.csv",
    log:
        f"{OUT}/logs/choose_unusual_areas/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/choose_unusual_areas/{{dataset}}.tsv"
    wildcard_constraints:
        dataset=any_of(study.simulated),
    localrule: True
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(5),
    params:
        design=lambda wildcards: study.simulated[wildcards.dataset].model_dump(),
        seed=study.seed,
    script:
        "../../scripts/choose_unusual_areas.py"


rule simulate_counts:
    """Draw the trend, the departures and the counts."""
    input:
        map=f"{OUT}/map/map.nc",
        areas=f"{OUT}/{{dataset}}/unusual.csv",
        code=sources("simulate_counts"),
    output:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        truth=f"{OUT}/{{dataset}}/truth.nc",
    log:
        f"{OUT}/logs/simulate_counts/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/simulate_counts/{{dataset}}.tsv"
    wildcard_constraints:
        dataset=any_of(study.simulated),
    localrule: True
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(5),
    params:
        design=lambda wildcards: study.simulated[wildcards.dataset].model_dump(),
        seed=study.seed,
    script:
        "../../scripts/simulate_counts.py"


rule import_counts:
    """Read counts and unusual areas that are given as files."""
    input:
        map=f"{OUT}/map/map.nc",
        counts=lambda wildcards: study.locate(study.given[wildcards.dataset].counts),
        unusual=lambda wildcards: study.locate(study.given[wildcards.dataset].unusual),
        code=sources("import_counts"),
    output:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        truth=f"{OUT}/{{dataset}}/truth.nc",
    log:
        f"{OUT}/logs/import_counts/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/import_counts/{{dataset}}.tsv"
    wildcard_constraints:
        dataset=any_of(study.given),
    localrule: True
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(5),
    params:
        first_row=lambda wildcards: study.given[wildcards.dataset].first_row,
    script:
        "../../scripts/import_counts.py"
