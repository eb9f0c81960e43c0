# The experiment of Shi and Zhu (arXiv 2303.04445), on ten splits in place of its one.
name: paper
seed: 0
published: paper

datasets:
  - {name: planar, n_samples: 200, test_fraction: 0.5, standardise: false}

banks:
  - name: paper
    kernels:
      - family: gaussian
        widths: [0.14, 0.0995, 0.0161, 0.0409, 0.1561, 0.0156, 0.1221, 0.1175, 0.0539, 0.1247]

methods: [continuation, admm, svc, average, simplemkl]
repeats: 10
folds: 10
label_noise: [0]
class_weight: null
selection: {metric: accuracy, rule: best}

grid:
  C: [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128]

admm:
  C: null # the common grid
  # The powers of √2 from 0.5 to 11.3. They are written in full because the ADMM behaves differently
  # on either side of C = 2 rho, and rounding would move the cells that lie exactly there.
  rho:
    [0.5, 0.7071067811865476, 1, 1.4142135623730951, 2, 2.8284271247461903, 4, 5.656854249492381,
     8, 11.313708498984761]
  iterate: last # as published
  tol: 0.001
  max_iter: 1000
