# A small model, so that the data's share of the time and memory shows. bench/large-data.ts writes the file.
threads: 1
data:
  train: generated.txt
  max_length: 128
task: language-model
model:
  type: gpt
  layers: 1
  heads: 2
  width: 32
train:
  epochs: 1
  batch_size: 32
