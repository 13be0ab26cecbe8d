# yaml-language-server: $schema=../schemas/recipe.schema.json
# Embeddings without labels: two random views of a digit must find each other among the batch's.
extends: mnist.yml
data:
  augment: { crop_area: [0.6, 1], shift: 2 }
task: { type: contrastive, dimensions: 32, temperature: 0.1 }
train: { epochs: 2, batch_size: 256 }
