# yaml-language-server: $schema=../schemas/recipe.schema.json
# The convolutional network again, on digits that are zoomed and moved a little at every step.
extends: mnist-cnn.yml
data:
  pixels: { normalize: true }
  augment: { crop_area: [0.8, 1], shift: 1 } # no flip: a mirrored digit is not that digit
train: { epochs: 4 }
