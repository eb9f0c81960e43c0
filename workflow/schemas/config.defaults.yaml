# What a key means when a config leaves it out. Each method's module has the defaults of its block.
# Stored configs rely on these values, so they never change; config/config.yaml is free to.
name: default
seed: 0
datasets: [{name: planar, test_fraction: 0.5}, sonar, ionosphere, liver, heart]
banks:
  - name: gaussian
    kernels:
      - family: gaussian
        widths: [0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4]
        relative: true
        features: all
    narrowest: [0.354, 0.707, 1.41, 2.83]
methods: [continuation, admm, svc, average, simplemkl]
estimators: []
repeats: 3
test_fraction: 0.3
folds: 5
label_noise: [0, 0.15]
outliers: {}
tuning_rows: null
time_limit: null
class_weight: null
multi_class: auto
scale_grams: null
scaling: standard
max_columns: null
selection: {metric: accuracy, rule: auto}
verdict: {margin: 1, reference: null}
grid:
  C: [0.5, 1, 2, 4, 8, 16, 32, 64, 128]
budgets: [2, 4, 8, 16, 32, 64]
jobs: {folds_per_job: null, cells_per_job: null, local_seconds: 10}
published: null
partial: false
