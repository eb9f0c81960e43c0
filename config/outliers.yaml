# Where does the 0/1 loss pay? A share of the training rows is spoiled, and the test rows never are.
# Look at the results for each bank: a far row pulls hard on a linear model, and hardly at all on
# one with Gaussian kernels.
name: outliers
seed: 0

# Each set trains on about 200 rows. The larger ones test on more, which makes the results surer.
datasets:
  - sonar
  - heart
  - wine # three classes
  - {name: ionosphere, test_fraction: 0.4}
  - {name: wdbc, test_fraction: 0.65}
  - {name: australian, test_fraction: 0.7}
  - {name: pima, test_fraction: 0.75}
  - {name: phoneme, max_rows: 800, test_fraction: 0.75}
  - {name: spambase, max_rows: 800, test_fraction: 0.75}
  - {name: magic, max_rows: 800, test_fraction: 0.75}

label_noise: [0, 0.1] # random rows get another label
outliers:
  cluster: [0.05, 0.1, 0.2] # a tight cloud far beyond one class, with the label of another
  scatter: [0.1] # rows keep their labels, and get widely scattered features
  one_sided: [0.1] # rows of the largest class get another label

# Larger kernel values need a smaller C and rho, so each bank has grids of its own.
banks:
  - name: linear
    kernels: [{family: linear}]
    grid: {C: [0.01, 0.04, 0.16, 0.64, 2.56, 10.24]}
    method_grids:
      admm: {rho: [0.03, 0.1, 0.3], C: [0.5, 1, 2]}
  - name: polynomial
    kernels: [{family: polynomial, degrees: [2]}]
    grid: {C: [0.001, 0.004, 0.016, 0.064, 0.256, 1.024]}
    method_grids:
      admm: {rho: [0.0003, 0.003, 0.03], C: [0.02, 0.2, 2]}
  - name: gaussian
    kernels: [{family: gaussian, widths: [0.5, 1, 2], relative: true}]
    grid: {C: [0.5, 2, 8, 32, 128]}
    method_grids:
      admm: {rho: [0.25, 1], C: [4, 16, 64]}

methods: [compact, continuation, admm, svc, average, simplemkl, logistic, forest]
repeats: 3
folds: 3
budgets: [] # no extra fits at fixed numbers of vectors

# The compact model tunes itself, so only its bank is left to choose. One split does for that.
compact: {tuning_rows: 120}
admm:
  rank: auto

# The forest has scikit-learn's defaults. Tuning it would take a third of the study's time.
estimators:
  - {name: forest, label: Random forest, class: sklearn.ensemble.RandomForestClassifier}
