# yaml-language-server: $schema=../schemas/recipe.schema.json
# Any number of labels a row: which products (a shake map, felt reports...) does the USGS publish for an earthquake?
data:
  train: ../node_modules/vega-datasets/data/earthquakes.json
  validation: 0.2
  features: [properties.mag, properties.sig, properties.net, properties.status]
  label: properties.types # text with commas between the labels
task: multi-label
model: { type: mlp, hidden: [64] }
optimizer: { type: adamw, lr: 1e-2 }
schedule: cosine
train: { epochs: 20, batch_size: 64, evaluate_every: 200 }
checkpoint: { every: 1m }
