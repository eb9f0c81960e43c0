name: small
datasets:
  - {name: iris, max_rows: 60}
  - {name: grouped, path: visits.csv, target: y, group: ward, group_replicates: true}
  - {name: ordered, path: visits.csv, target: y, order_by: day, drop: [ward]}
banks:
  - name: g
    kernels: [{family: gaussian, widths: [0.5, 2], relative: true}]
    narrowest: [0.5, 2]
methods: [continuation, admm, svc, simplemkl, logistic, ridge]
repeats: 2
label_noise: [0]
folds: 2
grid: {C: [2, 16]}
admm: {C: [16], rho: [1, 4], max_iter: 40, rank: 10}
