# The full study on every bundled set and all of its rows, with flipped labels too, finer grids and
# ten splits. It needs a cluster. To see what it will cost, run
# `mkl01 study --config config/cluster.yaml --dry-run`.
name: cluster
seed: 0

datasets:
  [sonar, ionosphere, liver, haberman, heart, pima, australian, iris, wine, vehicle, contraceptive,
   digits, wdbc-views, segment, mfeat, mfeat-halves, splice, chess, banana, phoneme, magic, satimage,
   texture, optdigits, penbased, letter, spambase]

banks:
  - name: gaussian
    kernels:
      - {family: gaussian, widths: [0.177, 0.25, 0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4], relative: true}
    narrowest: [0.177, 0.354, 0.707, 1.41, 2.83]
  - name: views # kernels on each view, for the sets that have views
    kernels:
      - {family: gaussian, widths: [0.5, 1, 2], relative: true, features: groups}
    narrowest: [0.5, 1, 2]
  - name: columns # a kernel on each column
    most_kernels: 40 # sets with more columns than this go without the bank
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: each}

methods: [compact, continuation, admm, svc, average, simplemkl, lpmkl, easymkl, alignment,
          nystroem, logistic, forest, boosting, mlp]
repeats: 10
label_noise: [0, 0.15]
tuning_rows: 4000 # with more training rows, every method is tuned on one validation split

grid:
  C: [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128]

# The ADMM has the paper's whole grid.
admm:
  C: null # the common grid
  rho:
    [0.5, 0.7071067811865476, 1, 1.4142135623730951, 2, 2.8284271247461903, 4, 5.656854249492381,
     8, 11.313708498984761]
  rank: auto # low-rank factors of the kernels beyond 300 rows

# These limits keep every job within about 13 GB. They affect only the largest sets.
alignment: {max_rows: 8000}
easymkl: {max_rows: 14000}
