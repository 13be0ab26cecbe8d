# yaml-language-server: $schema=../schemas/recipe.schema.json
# A vision-language reward model, which scores how well a caption suits an image. The task is constructed: MNIST's
# digits, each with a true and a false caption from templates. Write them first: npx tsx scripts/digit-captions.ts
data:
  train: ../runs/digit-captions/train.jsonl
  validation: ../runs/digit-captions/validation.jsonl
  inputs:
    digit: { image: image, augment: { shift: 2 } } # both sides of a pair share it
    caption: { text: caption, chosen: good, rejected: bad, tokenizer: words }
task: preference
model:
  type: encoders
  encoders:
    digit: { type: impala, filters: [8, 16], width: 64 }
    caption: { type: lstm, embedding: 32, width: 64 }
  merge: { type: bilinear, width: 32 }
  hidden: []
optimizer: { type: adamw, lr: 3e-3 }
schedule: cosine
train: { epochs: 2, batch_size: 64, evaluate_every: 250 }
checkpoint: { every: 1m }
