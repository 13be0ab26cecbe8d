# yaml-language-server: $schema=../schemas/recipe.schema.json
# A search around the weather classifier. Run it with: trainer sweep recipes/weather-search.yml
extends: weather-classification.yml
sweep:
  metric: validation/loss # ranks the trials, here lowest first
  parallel: 2 # trials at once; they share out the cores and GPUs
  grid: # every combination of these values...
    model.hidden: [[32], [64, 64]]
  random: # ...is tried with each draw of these: 2 x 4 = 8 trials
    optimizer.lr: { log_uniform: [1e-3, 1e-1] }
    model.dropout: { uniform: [0, 0.3] }
    train.batch_size: { choice: [32, 64, 128] }
  samples: 4 # raise it and run again, and only the new trials train
