# Every method on 22 bundled data sets, of which 11 have more than 2,000 training rows.
# cluster.yaml is a larger version, with all rows, finer grids and flipped labels.
name: full
seed: 0

datasets:
  # Small sets.
  - sonar
  - ionosphere
  - heart
  - pima
  - australian
  - wine
  - vehicle
  - contraceptive
  # Sets with several views.
  - wdbc-views
  - {name: segment, max_rows: 700}
  - {name: mfeat-halves, max_rows: 700}
  # Large sets. A sample of 4,200 rows gives 2,100 for training and as many for testing.
  - splice
  - chess
  - {name: banana, max_rows: 4200, test_fraction: 0.5}
  - {name: phoneme, max_rows: 4200, test_fraction: 0.5}
  - {name: magic, max_rows: 4200, test_fraction: 0.5}
  - {name: satimage, max_rows: 4200, test_fraction: 0.5}
  - {name: texture, max_rows: 4200, test_fraction: 0.5}
  - {name: optdigits, max_rows: 4200, test_fraction: 0.5}
  - {name: penbased, max_rows: 4200, test_fraction: 0.5}
  - {name: letter, max_rows: 4200, test_fraction: 0.5}
  - name: spambase
    max_rows: 4200
    test_fraction: 0.5
    column_groups: {words: [1-48], characters: [49-54], capitals: [55-57]}

banks:
  - name: gaussian
    kernels:
      - {family: gaussian, widths: [0.25, 0.5, 1, 2], relative: true}
    narrowest: [0.25, 0.5, 1]
  - name: views # a kernel on each view, for the sets that have views or column groups
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: groups}

methods: [compact, continuation, admm, svc, average, simplemkl, lpmkl, easymkl, alignment,
          nystroem, logistic, forest, boosting, mlp]
repeats: 3
folds: 3
label_noise: [0]
tuning_rows: 600 # with more training rows, every method is tuned on one validation split
budgets: [] # no extra fits at fixed numbers of vectors

grid:
  C: [0.5, 2, 8, 32, 128]

admm:
  C: [4, 16, 256, 4096]
  rho: [0.06, 1, 16] # it learns nothing unless C is at least twice rho
  rank: auto # low-rank factors of the kernels beyond 300 rows
