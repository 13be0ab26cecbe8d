# yaml-language-server: $schema=../schemas/recipe.schema.json
# A small network that is given only 1,200 digits learns from the convolutional one, which has seen 57,000.
# Train that first, from the project's folder:
#   trainer --params recipes/mnist-cnn.yml --output runs/teacher
# To compare, --set task.distill=null trains on the labels alone.
extends: mnist.yml
data:
  validation: 0.98 # which leaves the 1,200
  augment: { crop_area: [0.8, 1], shift: 2 } # the teacher is asked about every new view
task:
  type: classification
  distill: { teacher: ../runs/teacher/model, temperature: 4, weight: 0.9 }
model: { hidden: [128] }
train: { steps: 1500, batch_size: 64, evaluate_every: 1500 }
checkpoint: { every: 1m }
