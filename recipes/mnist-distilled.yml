# yaml-language-server: $schema=../schemas/recipe.schema.json
# A small network learns from the convolutional one. Train that first, from the project's folder:
#   trainer --params recipes/mnist-cnn.yml --output runs/teacher
extends: mnist.yml
task:
  type: classification
  distill: { teacher: ../runs/teacher/model, temperature: 2, weight: 0.5 }
model: { hidden: [64] }
