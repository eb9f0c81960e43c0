# The default study, and a start for your own. The manual's config page explains every key, and
# what it means to leave one out.

name: default # results go to results/<name>/
seed: 0

# Built in: planar, moons, checkerboard, sonar, ionosphere, liver, pima, haberman, heart,
# australian, banana, phoneme, wdbc. Your own file:
#   - {path: patients.csv, target: diagnosis}
#   - {path: visits.xlsx, target: outcome, group: patient, drop: [comment], max_rows: 2000}
datasets:
  - {name: planar, test_fraction: 0.5}
  - sonar
  - ionosphere
  - liver
  - heart

# Each value of `narrowest` makes a bank without the narrower kernels, so this entry is four banks.
# The inner cross-validation chooses among all banks too: the rows with bank = "selected".
banks:
  - name: gaussian
    kernels:
      - family: gaussian # or laplacian; polynomial with `degrees`; linear
        widths: [0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4]
        relative: true # multiples of the median distance between training rows
        features: all # or each, or a data set's column `groups`
    narrowest: [0.354, 0.707, 1.41, 2.83]

methods: [continuation, admm, svc, average, simplemkl]

repeats: 3 # stratified train/test splits, the same for every method
test_fraction: 0.3
folds: 5 # of the inner cross-validation
label_noise: [0, 0.15] # shares of training labels to flip

# For skewed classes, use `balanced` and `balanced_accuracy`.
class_weight: null
selection:
  metric: accuracy
  rule: auto # or one rule for all methods: best, smoothed, soft

grid:
  C: [0.5, 1, 2, 4, 8, 16, 32, 64, 128] # for every method without a `C` of its own
scale_grams: true # bring precomputed Gram matrices to the scale that these values suit

admm:
  C: [2, 16, 128] # fewer values, as its fits are far slower; null takes the common grid
  rho: [0.5, 4]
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

published: null # paper or simplemkl: show that paper's table in the report
partial: false # true: fit nothing, and report on what has finished
