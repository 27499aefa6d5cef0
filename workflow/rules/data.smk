# Takes a map and expected counts. Makes each data set's panel and, apart from it, its truth.


rule clean_map:
    """Drop and repair areas, and build the neighbour graph."""
    input:
        files=wiring.map_files,
    output:
        map=f"{OUT}/map/map.nc",
        notes=f"{OUT}/map/cleaning.txt",
    log:
        f"{OUT}/logs/clean_map.log",
    benchmark:
        f"{OUT}/benchmarks/clean_map.tsv"
    localrule: True
    params:
        map=study.map.model_dump(),
        expected=study.expected.model_dump(),
        data_dir=wiring.data_dir,
        code=logic("clean_map"),
    script:
        "../../scripts/clean_map.py"


rule choose_unusual_areas:
    """By percentiles of expected count and risk, or by preferential attachment."""
    input:
        map=f"{OUT}/map/map.nc",
    output:
        areas=f"{OUT}/{{dataset}}/unusual.csv",
    log:
        f"{OUT}/logs/choose_unusual_areas/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/choose_unusual_areas/{{dataset}}.tsv"
    wildcard_constraints:
        dataset=any_of(study.simulated),
    localrule: True
    params:
        design=lambda wildcards: study.simulated[wildcards.dataset].model_dump(),
        seed=study.seed,
        code=logic("choose_unusual_areas"),
    script:
        "../../scripts/choose_unusual_areas.py"


rule simulate_counts:
    """Draw the trend, the departures and the counts."""
    input:
        map=f"{OUT}/map/map.nc",
        areas=f"{OUT}/{{dataset}}/unusual.csv",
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
    params:
        design=lambda wildcards: study.simulated[wildcards.dataset].model_dump(),
        seed=study.seed,
        code=logic("simulate_counts"),
    script:
        "../../scripts/simulate_counts.py"


rule import_counts:
    """Read counts and unusual areas that are given as files."""
    input:
        map=f"{OUT}/map/map.nc",
        counts=lambda wildcards: study.locate(study.given[wildcards.dataset].counts),
        unusual=lambda wildcards: study.locate(study.given[wildcards.dataset].unusual),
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
    params:
        first_row=lambda wildcards: study.given[wildcards.dataset].first_row,
        code=logic("import_counts"),
    script:
        "../../scripts/import_counts.py"
