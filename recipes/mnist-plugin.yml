# yaml-language-server: $schema=../schemas/recipe.schema.json
# Handwritten digits with a model, a metric and a callback from a file of your own. See docs/plugins.md.
extends: mnist.yml
plugins: [plugins/gated.ts]
model: { type: gated, width: 128, dropout: 0.1 }
task:
  type: classification
  metrics: [worst_recall]
callbacks: [memory]
