detect: detect weekly.csv --where disease=Flu --neighbours neighbours.csv --covariates heat
detect-by: detect weekly.csv --by disease --periods 2024-02..
monitor: monitor weekly.csv --where disease=Flu --neighbours neighbours.csv --direction both --since 2024-03-18
monitor-by: monitor weekly.csv --by disease --since 2024-03-18
