# Takes data, fits and flags. Makes the figures, numbered here as in Redman (2017).


rule plot_maps:
    """Figure 2.2."""
    input:
        map=f"{OUT}/map/map.nc",
        code=sources("plot_maps"),
    output:
        multiext(f"{OUT}/figures/maps", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_maps.log",
    benchmark:
        f"{OUT}/benchmarks/plot_maps.tsv"
    localrule: True
    script:
        "../../scripts/plot_maps.py"


rule plot_model:
    """Figures 6.1 and 7.1."""
    input:
        code=sources("plot_model"),
    output:
        multiext(f"{OUT}/figures/model-{{model}}", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_model/{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_model/{{model}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_model.py"


rule plot_trends:
    """Figures 2.1 and 7.3."""
    input:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        truth=f"{OUT}/{{dataset}}/truth.nc",
        code=sources("plot_trends"),
    output:
        multiext(f"{OUT}/figures/{{dataset}}/trends", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_trends/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_trends/{{dataset}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_trends.py"


rule plot_common_trend:
    """Figure 6.2."""
    input:
        fit=f"{OUT}/{{dataset}}/steps/common.nc",
        truth=f"{OUT}/{{dataset}}/truth.nc",
        code=sources("plot_common_trend"),
    output:
        multiext(f"{OUT}/figures/{{dataset}}/common-trend", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_common_trend/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_common_trend/{{dataset}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_common_trend.py"


# Starting Python and its libraries takes longer than drawing, so each of these draws many figures.


rule plot_outcomes:
    """Figures 7.2 and 7.4, for every method."""
    input:
        map=f"{OUT}/map/map.nc",
        areas=[f"{OUT}/{{dataset}}/{method}/areas.csv" for method in wiring.variants],
        runs=[f"{OUT}/{{dataset}}/{method}/run.json" for method in wiring.variants],
        truth=f"{OUT}/{{dataset}}/truth.nc",
        code=sources("plot_outcomes"),
    output:
        wiring.figure_files(f"outcomes-{method}" for method in wiring.variants),
    log:
        f"{OUT}/logs/plot_outcomes/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_outcomes/{{dataset}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_outcomes.py"


rule plot_charts:
    """Control charts of a few unusual and usual areas."""
    input:
        areas=[f"{OUT}/{{dataset}}/{method}/areas.csv" for method in wiring.charts],
        cells=[f"{OUT}/{{dataset}}/{method}/cells.csv" for method in wiring.charts],
        truth=f"{OUT}/{{dataset}}/truth.nc",
        code=sources("plot_charts"),
    output:
        wiring.figure_files(f"charts-{method}" for method in wiring.charts),
    log:
        f"{OUT}/logs/plot_charts/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_charts/{{dataset}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_charts.py"


rule plot_chains:
    """Each fit's trace, rank and energy plots."""
    input:
        fits=[f"{OUT}/{{dataset}}/steps/{step}.nc" for step in wiring.fits],
        code=sources("plot_chains"),
    output:
        wiring.figure_files(wiring.chain_figures),
    log:
        f"{OUT}/logs/plot_chains/{{dataset}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_chains/{{dataset}}.tsv"
    priority: 1  # the slowest figures, which would otherwise end the run on one core
    localrule: True
    script:
        "../../scripts/plot_chains.py"
