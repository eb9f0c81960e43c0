# Every bundled real set and every method, on clean and noisy labels.
# Banks, grids and selection are the defaults.
name: full
seed: 0

datasets:
  - sonar
  - ionosphere
  - liver
  - haberman
  - heart
  - {name: pima, max_rows: 400}
  - {name: australian, max_rows: 400}
  - {name: wdbc, max_rows: 400}
  - {name: banana, max_rows: 400}
  - {name: phoneme, max_rows: 400}

methods: [continuation, admm, svc, average, simplemkl]
repeats: 10
label_noise: [0, 0.15]
