# The default study, and a start for your own. The manual's config page explains every key, and
# what it means to leave one out.

name: default # results go to results/<name>/
seed: 0

# Built in: planar, moons, checkerboard, sonar, ionosphere, liver, pima, haberman, heart,
# australian, banana, phoneme, wdbc, iris, wine, digits; with views: wdbc-views, segment, mfeat,
# mfeat-halves. Your own files:
#   - {path: patients.csv, target: diagnosis}
#   - {path: visits.xlsx, target: outcome, group: patient, drop: [comment], max_rows: 2000}
#   - {name: tumours, views: {rna: rna.tsv, mirna: mirna.csv}, labels: clinic.csv, target: subtype}
datasets:
  - {name: planar, test_fraction: 0.5}
  - sonar
  - {name: ionosphere, max_rows: 240}
  - {name: liver, max_rows: 240}
  - {name: heart, max_rows: 240}
  - {name: pima, max_rows: 240}
  - {name: australian, max_rows: 240}
  - {name: haberman, max_rows: 240}
  - iris # three classes
  - {name: wdbc-views, max_rows: 180} # three views
  - {name: mfeat-halves, max_rows: 180} # six views

# Each value of `narrowest` makes a bank without the narrower kernels, so the first entry is three
# banks. The inner cross-validation chooses among all banks too: the rows with bank = "selected".
banks:
  - name: gaussian
    kernels:
      - family: gaussian # or laplacian; polynomial with `degrees`; linear
        widths: [0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4]
        relative: true # multiples of the median distance between training rows
        features: all # or each, or a data set's column `groups`
    narrowest: [0.354, 1, 2.83]
  - name: views # only for data sets that have views or column groups
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: groups}

# Also: lpmkl, easymkl, alignment, forest, boosting, logistic, and your own `estimators`.
methods: [compact, continuation, admm, svc, average, simplemkl, nystroem]

repeats: 3 # stratified train/test splits, the same for every method
test_fraction: 0.3
folds: 5 # of the inner cross-validation
label_noise: [0] # shares of training labels to flip, such as [0, 0.15]

# For skewed classes, use `balanced` and `balanced_accuracy`.
class_weight: null
selection:
  metric: accuracy
  rule: auto # or one rule for all methods: best, smoothed, soft

verdict:
  margin: 1 # points that count as no practical difference
  reference: null # the method that the leaderboard measures from; null is svc

grid:
  C: [0.5, 1, 2, 4, 8, 16, 32, 64, 128] # for every method without a `C` of its own
scale_grams: true # bring precomputed Gram matrices to the scale that these values suit

admm:
  C: [4, 16, 64, 256] # null takes the common grid
  rho: [0.25, 1, 2] # a cell is of use only if C is at least twice rho
  iterate: best # the step of lowest J; the paper returns the last
  tol: 0.001
  max_iter: 1000

simplemkl:
  tol: 0.01 # relative duality gap
  max_iter: 200

# How work is cut into jobs. It changes no result.
jobs:
  folds_per_job: null # null: split only what would take over ten minutes
  cells_per_job: null
  local_seconds: 10 # on a cluster, shorter jobs stay on the submitting machine

published: null # paper, simplemkl or views: show that paper's table in the report
partial: false # true: fit nothing, and report on what has finished
