# yaml-language-server: $schema=../schemas/recipe.schema.json
# Several inputs from nested JSON: an earthquake's magnitude, from where it was and how it was measured.
data:
  train: ../node_modules/vega-datasets/data/earthquakes.json
  validation: 0.2
  label: properties.mag
  inputs:
    place: { text: properties.place, tokenizer: words, max_length: 16 } # such as "4km W of Castaic, CA"
    position: { features: geometry.coordinates } # longitude, latitude and depth
    reading: { features: [properties.magType, properties.nst, properties.gap, properties.rms] }
task: regression
model:
  type: encoders
  encoders:
    place: { type: gru, embedding: 16, width: 16, bidirectional: true, dropout: 0.2 }
    position: { type: mlp, hidden: [32] }
    reading: { type: mlp, hidden: [32] }
  groups:
    where: { type: gated, inputs: [place, position], width: 32 }
  merge: { type: film, inputs: [reading, where] }
  hidden: [32]
optimizer: { type: adamw, lr: 1e-2 }
schedule: cosine
train: { epochs: 15, batch_size: 64, evaluate_every: 100 }
checkpoint: { every: 1m }
