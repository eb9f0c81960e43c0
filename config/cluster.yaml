# The full study with the paper's whole (C, rho) grid and every row. It is for a cluster:
# docs/cluster.md gives its cost, and `mkl01 study --config config/cluster.yaml --dry-run` reckons it.
name: cluster
seed: 0

datasets: [sonar, ionosphere, liver, haberman, heart, pima, australian, banana, phoneme, iris, wine,
           digits, wdbc-views, segment, mfeat, mfeat-halves]

banks:
  - name: gaussian
    kernels:
      - {family: gaussian, widths: [0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4], relative: true}
    narrowest: [0.354, 0.707, 1.41, 2.83]
  - name: views
    kernels:
      - {family: gaussian, widths: [0.5, 1, 2], relative: true, features: groups}
    narrowest: [0.5, 1, 2]
  - name: columns
    most_kernels: 100 # so not on mfeat
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: each}

methods: [compact, continuation, admm, svc, average, simplemkl, lpmkl, easymkl, alignment,
          nystroem, forest]
repeats: 10
label_noise: [0, 0.15]

grid:
  C: [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128]

admm:
  C: null
  rho:
    [0.5, 0.7071067811865476, 1, 1.4142135623730951, 2, 2.8284271247461903, 4, 5.656854249492381,
     8, 11.313708498984761]
  iterate: best
