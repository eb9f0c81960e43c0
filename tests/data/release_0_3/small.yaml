name: small
datasets: [{name: heart, max_rows: 60}, {name: iris, max_rows: 60}]
banks:
  - name: g
    kernels: [{family: gaussian, widths: [0.5, 2], relative: true}, {family: linear}]
    narrowest: [0.5, 2]
methods:
  [compact, continuation, admm, svc, average, simplemkl, lpmkl, easymkl, alignment, nystroem, logistic]
repeats: 2
label_noise: [0]
outliers: {cluster: [0.1]}
folds: 2
budgets: [2, 4]
grid: {C: [2, 16]}
admm: {C: [16], rho: [1, 4], max_iter: 40, max_rows: 30}
lpmkl: {p: [2]}
easymkl: {lam: [0.1]}
nystroem: {n_vectors: [2, 4], C: [10, 100]}
