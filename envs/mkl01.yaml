# The rules' environment, for `snakemake --software-deployment-method conda`.
# Snakemake puts its own site-packages on each script's path, so jobs import mkl01 from there.
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - filelock>=3.30
  - jinja2>=3.1
  - jsonschema>=4.21
  - matplotlib-base>=3.10
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=5.9
  - pyarrow>=17
  - pyyaml>=6
  - scikit-learn>=1.7
  - scipy>=1.13
  - seaborn>=0.13.2
  - snakemake-minimal>=9.20,<10
  - tabulate>=0.10
  - threadpoolctl>=3.5
  - tqdm>=4.66
