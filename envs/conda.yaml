# An alternative to `make setup` that brings CmdStan and gfortran too:
#   conda env create --file envs/conda.yaml && conda activate offtrend
name: offtrend
channels:
  - conda-forge
dependencies:
  - python=3.11
  - cmdstan>=2.37
  - gfortran
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
