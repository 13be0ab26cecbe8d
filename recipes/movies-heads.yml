# yaml-language-server: $schema=../schemas/recipe.schema.json
# One network with three heads. Many films lack a rating or a genre, and count for the other heads only.
data:
  train: ../node_modules/vega-datasets/data/movies.json
  validation: 0.2
  features: [Production Budget, Running Time min, Creative Type, Source, Rotten Tomatoes Rating]
  missing_label: skip # the few that lack all three
task:
  type: multi-task
  combine: upgrad # or pcgrad, or sum
  heads:
    genre: { type: classification, label: Major Genre, loss: { label_smoothing: 0.1 } }
    audience: { type: classification, label: MPAA Rating, loss: focal }
    score: { type: regression, label: IMDB Rating, loss: huber, weight: 2 }
model: { type: mlp, hidden: [64] }
optimizer: { type: adamw, lr: 3e-3 }
schedule: cosine
train: { epochs: 15, batch_size: 64, evaluate_every: 200 }
checkpoint: { every: 1m }
