# Takes panels, and never the truth. Makes thresholds, Stan fits and each method's flags.


rule simulate_thresholds:
    """Simulate in-control series for a chart."""
    input:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        steps=plan.earlier_steps,
        code=plan.step_code,
    output:
        result=f"{OUT}/{{dataset}}/steps/{{step}}.nc",
    log:
        f"{OUT}/logs/simulate_thresholds/{{dataset}}-{{step}}.log",
    benchmark:
        f"{OUT}/benchmarks/simulate_thresholds/{{dataset}}-{{step}}.tsv"
    wildcard_constraints:
        step=any_of(plan.steps.keys() - plan.fits),
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=plan.memory(1),
        runtime=plan.minutes(10),
    params:
        step=lambda wildcards: vars(plan.steps[wildcards.step]),
        stan=plan.step_stan,
        seed=study.seed,
    script:
        "../../scripts/run_step.py"


rule compile_model:
    """Compile a Stan program once, so that fits do not race to do it."""
    input:
        stan=lambda wildcards: stan_sources(wildcards.program),
        code=sources("compile_model"),
    output:
        program=f"{OUT}/programs/{{program}}.stan",
    log:
        f"{OUT}/logs/compile_model/{{program}}.log",
    benchmark:
        f"{OUT}/benchmarks/compile_model/{{program}}.tsv"
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=plan.memory(4),
        runtime=plan.minutes(15),
    params:
        engine=plan.engine,
    script:
        "../../scripts/compile_model.py"


rule fit_model:
    """Sample one Stan model, and save its draws and diagnostics."""
    input:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        program=lambda wildcards: f"{OUT}/programs/{plan.steps[wildcards.step].stan_program}.stan",
        steps=plan.earlier_steps,
        code=plan.step_code,
    output:
        result=f"{OUT}/{{dataset}}/steps/{{step}}.nc",
    log:
        f"{OUT}/logs/fit_model/{{dataset}}-{{step}}.log",
    benchmark:
        f"{OUT}/benchmarks/fit_model/{{dataset}}-{{step}}.tsv"
    wildcard_constraints:
        step=any_of(plan.fits),
    conda:
        "../../envs/conda.yaml"
    threads: study.stan.chains
    resources:
        mem_mb=plan.memory(2),
        runtime=plan.minutes(30),
    params:
        step=lambda wildcards: vars(plan.steps[wildcards.step]),
        stan=plan.step_stan,
        seed=study.seed,
    script:
        "../../scripts/run_step.py"


rule detect_areas:
    """Run the charts, or combine the fits. A new prior or FDR level starts here."""
    input:
        panel=f"{OUT}/{{dataset}}/panel.nc",
        steps=plan.method_steps,
        code=plan.method_code,
    output:
        areas=f"{OUT}/{{dataset}}/{{method}}/areas.csv",
        cells=f"{OUT}/{{dataset}}/{{method}}/cells.csv",
        run=f"{OUT}/{{dataset}}/{{method}}/run.json",
    log:
        f"{OUT}/logs/detect_areas/{{dataset}}-{{method}}.log",
    benchmark:
        f"{OUT}/benchmarks/detect_areas/{{dataset}}-{{method}}.tsv"
    conda:
        "../../envs/conda.yaml"
    resources:
        mem_mb=plan.memory(2),
        runtime=plan.minutes(10),
    params:
        settings=lambda wildcards: study.methods[wildcards.method],
        stan=plan.method_stan,
        seed=study.seed,
    script:
        "../../scripts/detect_areas.py"
