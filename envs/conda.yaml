# CmdStan and gfortran, for a machine that has conda. Python's packages still come from make:
#   conda env create --file envs/conda.yaml && conda activate offtrend && make study
name: offtrend
channels:
  - conda-forge
dependencies:
  - cmdstan>=2.37
  - gfortran
