name: small
datasets: [{name: planar, n_samples: 60}, {name: heart, max_rows: 60}]
banks:
  - name: g
    kernels: [{family: gaussian, widths: [0.5, 2], relative: true}]
    narrowest: [0.5, 2]
repeats: 3
folds: 2
grid: {C: [2, 16]}
admm: {C: [16], rho: [1, 4], max_iter: 40}
