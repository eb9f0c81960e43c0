$schema: "https://json-schema.org/draft/2020-12/schema"
description: An mkl01 study. docs/config.md explains every key. Each method adds its block.
type: object
additionalProperties: false
properties:
  name: { type: string, pattern: "^[^./\\\\{}][^/\\\\{}]*$", description: "a folder name" }
  output: { type: string, pattern: "^[^{}]+$", description: "a path without braces" }
  seed: { type: integer, minimum: 0, maximum: 4294967295 }
  datasets:
    type: array
    minItems: 1
    items: { $ref: "#/$defs/dataset" }
  banks:
    type: array
    minItems: 1
    items: { $ref: "#/$defs/bank" }
  methods:
    type: array
    minItems: 1
    uniqueItems: true
    items: { type: string }
  estimators: { type: array, items: { $ref: "#/$defs/estimator" } }
  repeats: { type: integer, minimum: 1 }
  test_fraction: { $ref: "#/$defs/fraction" }
  folds: { type: integer, minimum: 2 }
  label_noise:
    type: array
    minItems: 1
    uniqueItems: true
    items: { type: number, minimum: 0, exclusiveMaximum: 0.5 }
  outliers: { $ref: "#/$defs/outliers" }
  tuning_rows: { $ref: "#/$defs/method_rows" }
  time_limit: { type: [number, "null"], exclusiveMinimum: 0 }
  multi_class: { enum: [auto, ovo, ovr] }
  class_weight: { enum: [null, balanced] }
  scaling: { enum: [standard, rank, auto] }
  max_columns: { type: [integer, "null"], minimum: 1 }
  scale_grams: { type: [boolean, "null"] }
  selection:
    type: object
    additionalProperties: false
    properties:
      metric: { enum: [accuracy, balanced_accuracy, roc_auc] }
      rule: { enum: [auto, best, smoothed, soft] }
  verdict:
    type: object
    additionalProperties: false
    properties:
      margin: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 100 }
      reference: { type: [string, "null"] }
  grid: { $ref: "#/$defs/grid" }
  budgets: { type: array, uniqueItems: true, items: { type: integer, minimum: 1 } }
  jobs:
    type: object
    additionalProperties: false
    properties:
      folds_per_job: { $ref: "#/$defs/job_size" }
      cells_per_job: { $ref: "#/$defs/job_size" }
      local_seconds: { type: number, minimum: 0 }
  published: { enum: [null, paper, simplemkl, views] }
  partial: { type: boolean }

$defs:
  positive: { type: number, exclusiveMinimum: 0 }
  positives: { type: array, minItems: 1, uniqueItems: true, items: { $ref: "#/$defs/positive" } }
  fraction: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
  shares:
    type: array
    uniqueItems: true
    items: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 0.5 }
  outliers:
    type: object
    additionalProperties: false
    properties:
      cluster: { $ref: "#/$defs/shares" }
      scatter: { $ref: "#/$defs/shares" }
      one_sided: { $ref: "#/$defs/shares" }
  grid:
    type: object
    additionalProperties: false
    properties:
      C: { $ref: "#/$defs/positives" }
  words: { type: array, items: { type: [string, number] } }
  method_rows: { type: [integer, "null"], minimum: 10 }
  job_size: { type: [integer, "null"], minimum: 1 }
  column: { type: [string, integer] }
  columns: { type: array, items: { $ref: "#/$defs/column" } }
  estimator:
    type: object
    additionalProperties: false
    required: [name, class]
    properties:
      name: { type: string, pattern: "^[A-Za-z][A-Za-z0-9_-]*$", description: "one plain word" }
      label: { type: string, minLength: 1 }
      class: { type: string }
      folder: { type: string }
      params: { type: object }
      max_rows: { $ref: "#/$defs/method_rows" }
      tuning_rows: { $ref: "#/$defs/method_rows" }
      grid: { type: object, additionalProperties: { type: array, minItems: 1 } }
  views: { type: object, minProperties: 1, additionalProperties: { $ref: "#/$defs/file" } }
  file:
    type: [string, object]
    additionalProperties: false
    required: [path]
    properties: &reading_options
      path: { type: string }
      id: { $ref: "#/$defs/column" }
      transpose: { type: boolean }
      sample_prefix: { type: string, minLength: 1 }
      format: { type: string }
      encoding: { type: string }
      delimiter: { type: string }
      decimal: { enum: [".", ","] }
      date_format: { type: string, pattern: "%|^number$", description: "a format such as %d/%m/%Y, or number" }
      header: { type: integer, minimum: 0 }
      sheet: { type: [string, integer] }
      variable: { type: string }
      missing: { $ref: "#/$defs/words" }
      not_missing: { $ref: "#/$defs/words" }
  dataset:
    type: [string, object]
    additionalProperties: false
    properties:
      <<: *reading_options
      name: { type: string, minLength: 1 }
      builtin: { type: string }
      path: { type: string, minLength: 1 }
      views: { $ref: "#/$defs/views" }
      labels: { $ref: "#/$defs/file" }
      test:
        type: [string, object]
        additionalProperties: false
        anyOf: [{ required: [path] }, { required: [views] }]
        properties:
          <<: *reading_options
          views: { $ref: "#/$defs/views" }
          labels: { $ref: "#/$defs/file" }
      outliers: { $ref: "#/$defs/outliers" }
      absent: { enum: [missing, zero] }
      keep_case: { type: boolean }
      drop_rare_classes: { type: boolean }
      group_duplicates: { type: boolean }
      group_replicates: { type: boolean }
      openml: { type: integer, minimum: 1 }
      n_samples: { type: integer, minimum: 10 }
      max_rows: { type: integer, minimum: 10 }
      test_fraction: { $ref: "#/$defs/fraction" }
      standardise: { type: boolean }
      target: { $ref: "#/$defs/column" }
      group: { $ref: "#/$defs/column" }
      order_by: { $ref: "#/$defs/column" }
      weight: { $ref: "#/$defs/column" }
      split: { enum: [auto, random] }
      drop: { $ref: "#/$defs/columns" }
      keep: { $ref: "#/$defs/columns" }
      categorical: { $ref: "#/$defs/columns" }
      column_groups:
        type: [object, string]
        minLength: 1
        minProperties: 1
        additionalProperties: { type: array, minItems: 1, items: { $ref: "#/$defs/column" } }
  bank:
    type: object
    additionalProperties: false
    required: [name, kernels]
    properties:
      name: { type: string, minLength: 1 }
      narrowest: { $ref: "#/$defs/positives" }
      methods: { type: array, minItems: 1, items: { type: string } }
      datasets: { type: array, minItems: 1, items: { type: string } }
      grid: { $ref: "#/$defs/grid" }
      method_grids:
        type: object
        additionalProperties:
          type: object
          additionalProperties: { type: array, minItems: 1, items: {} }
      most_kernels: { type: integer, minimum: 1 }
      unit_diagonal: { type: boolean }
      unit_trace: { type: boolean }
      kernels:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [family]
          properties:
            family: { type: string }
            widths: { $ref: "#/$defs/positives" }
            relative: { type: boolean }
            degrees: { type: array, minItems: 1, items: { type: integer, minimum: 1 } }
            offset: { type: number, minimum: 0 }
            features: { enum: [all, each, groups] }
