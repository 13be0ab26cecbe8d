# A small model, so that the data's share of the time and memory shows. bench/large-data.ts writes the file.
threads: 1
data:
  train: generated.csv
  label: label
model:
  type: mlp
  hidden: [32]
train:
  epochs: 1
  batch_size: 512
