# The default study, and a starting point for your own. The manual's page on configs explains every
# key, and what it means to leave one out.

name: default # results go to results/<name>/
seed: 0

# The manual's page on data lists the built-in sets. Name your own files like this:
#   - {path: patients.csv, target: diagnosis}
#   - {path: visits.xlsx, target: outcome, group: patient, drop: [comment], max_rows: 2000}
#   - {name: tumours, views: {rna: rna.tsv, mirna: mirna.csv}, labels: clinic.csv, target: subtype}
#   - {path: "tables/*.csv.gz", target: target} # a data set for each file
datasets:
  - {name: planar, test_fraction: 0.5}
  # These six are also run with a tenth of their training rows in a far, mislabelled cluster.
  # With a linear kernel, that is where the 0/1 loss can pay.
  - {name: sonar, outliers: {cluster: [0.1]}}
  - {name: ionosphere, max_rows: 240, outliers: {cluster: [0.1]}}
  - {name: heart, max_rows: 240, outliers: {cluster: [0.1]}}
  - {name: australian, max_rows: 240, outliers: {cluster: [0.1]}}
  - {name: pima, max_rows: 240, outliers: {cluster: [0.1]}}
  - {name: wdbc, max_rows: 240, outliers: {cluster: [0.1]}}
  # Larger sets.
  - {name: phoneme, max_rows: 1500}
  - {name: magic, max_rows: 1500}
  # Sets whose columns fall into views. That is where several kernels can pay.
  - {name: mfeat-halves, max_rows: 180} # six views
  - name: spambase
    max_rows: 1000
    column_groups: {words: [1-48], characters: [49-54], capitals: [55-57]}
  - {name: segment, max_rows: 140} # shape and colour, and seven classes

# A bank is a set of kernels for a method to combine. Each value of `narrowest` makes a bank without
# the narrower kernels, so the first entry stands for two banks. Tuning also chooses among all
# banks, and the tables show that choice as the bank "selected".
banks:
  - name: gaussian
    kernels:
      - family: gaussian # or laplacian; polynomial with `degrees`; linear
        widths: [0.25, 0.5, 1, 2, 4]
        relative: true # multiples of the median distance between training rows
        features: all # or each, for a kernel on each column; or groups
    narrowest: [0.25, 1]
  - name: views # used only for data sets that have views or column groups
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: groups}
  - name: linear
    # Without these two lines, a bank is used for every data set and method.
    datasets: [sonar, ionosphere, heart, australian, pima, wdbc]
    methods: [compact, continuation, admm, svc, simplemkl]
    kernels:
      - family: linear
    # A linear kernel has larger values than a Gaussian, so it needs a smaller C and rho.
    grid: {C: [0.01, 0.04, 0.16, 0.64, 2.56]}
    method_grids:
      admm: {C: [0.5, 1, 2, 4], rho: [0.1, 0.15, 0.2]}

# There are also lpmkl, easymkl, alignment, ridge, forest, boosting and mlp. Any other
# scikit-learn classifier can be added under `estimators`.
methods: [compact, continuation, admm, svc, average, simplemkl, nystroem, logistic]

repeats: 3 # stratified train/test splits, the same for every method
test_fraction: 0.3
folds: 3 # of the cross-validation that tunes each method; 5 is surer and takes twice as long
tuning_rows: 400 # with more training rows than this, tune on one validation split instead
label_noise: [0] # shares of training labels to flip, such as [0, 0.15]
outliers: {} # for every data set, such as {cluster: [0.05, 0.1], scatter: [0.1], one_sided: [0.1]}
time_limit: null # the seconds that one method may take on one split

multi_class: auto # ovo fits pairs of classes and ovr each against the rest; auto goes by the rows
scaling: standard # or rank, for skewed columns; auto chooses in each fit
max_columns: null # the most columns that a model may read; they are chosen within each fold

# If some classes are rare, use `balanced` and `balanced_accuracy`.
class_weight: null
selection:
  metric: accuracy
  rule: auto # each method's own rule; or one for all methods: best, smoothed or soft

verdict:
  margin: 1 # a difference of fewer percentage points than this does not matter in practice
  reference: null # the method that the leaderboard compares the others with; null is svc

grid:
  C: [0.5, 2, 8, 32, 128] # for every method without a `C` of its own
scale_grams: true # bring precomputed Gram matrices to the scale that these values suit
budgets: [2, 8, 32] # compact and nystroem are also tested with these numbers of vectors

# The compact model tunes itself, so only its bank is left to choose. One split does for that.
# Any method takes `tuning_rows` and `max_rows`.
compact: {tuning_rows: 120}

admm:
  C: [4, 16, 64, 256] # null takes the common grid
  rho: [0.06, 0.5, 4] # it learns nothing unless C is at least twice rho
  iterate: mean # of the later steps, if a run does not converge; or best, or the paper's last
  tol: 0.001
  max_iter: null # as many steps as that iterate needs
  rank: auto # low-rank factors of the kernels beyond 300 rows; or a rank; null keeps them exact

simplemkl:
  tol: 0.01 # relative duality gap
  max_iter: 200

# How the work is cut into jobs. This changes no result.
jobs:
  folds_per_job: null # null splits only the work that would take over ten minutes
  cells_per_job: null
  local_seconds: 10 # on a cluster, shorter jobs stay on the submitting host

published: null # paper, simplemkl or views shows that paper's table in the report
partial: false # true fits nothing, and reports on what has finished
