# yaml-language-server: $schema=../schemas/recipe.schema.json
# The network of mnist.yml, with nine weights in ten set to zero as it trains.
extends: mnist.yml
train:
  pruning: { sparsity: 0.9 }
