# Every method on every bundled set, with clean and noisy labels.
name: full
seed: 0

datasets:
  - sonar
  - {name: ionosphere, max_rows: 300}
  - {name: liver, max_rows: 300}
  - haberman
  - heart
  - {name: pima, max_rows: 300}
  - {name: australian, max_rows: 300}
  - {name: banana, max_rows: 300}
  - {name: phoneme, max_rows: 300}
  - iris
  - wine
  - {name: digits, max_rows: 160}
  - name: wdbc
    max_rows: 300
    column_groups: {mean: [1-10], error: [11-20], worst: [21-30]}
  - {name: segment, max_rows: 175}
  - {name: mfeat, max_rows: 160}

banks:
  - name: gaussian
    kernels:
      - {family: gaussian, widths: [0.354, 0.5, 0.707, 1, 1.41, 2, 2.83, 4], relative: true}
    narrowest: [0.354, 1, 2.83]
  - name: views
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: groups}
  - name: columns
    most_kernels: 40 # so not on sonar, digits and mfeat
    kernels:
      - {family: gaussian, widths: [1], relative: true, features: each}

methods: [compact, continuation, admm, svc, average, simplemkl, lpmkl, easymkl, alignment,
          nystroem, forest]
repeats: 3
label_noise: [0, 0.15]

admm: {C: [4, 16, 64, 256], rho: [0.25, 1, 2], iterate: best}
