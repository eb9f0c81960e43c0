name: sparse
repeats: 4
