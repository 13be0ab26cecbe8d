/** A model folder has the config.json of each pretrained encoder, so that it needs no other folder. */
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mapParts } from '../data/dataset.ts';
import { CONFIG_FILE } from '../models/pretrained/hub-config.ts';
import type { EncoderConfig } from '../recipe/sections/encoders.ts';
import { replaceFile } from './durable.ts';

/** Gives the encoders with paths that lead from `folder` to the copies. */
export function storeEncoderConfigs(
  encoders: Record<string, EncoderConfig>,
  folder: string,
): Record<string, EncoderConfig> {
  return mapParts(encoders, (encoder, name) => {
    if (encoder.type !== 'pretrained') return encoder;
    const path = `encoders/${name}`;
    mkdirSync(join(folder, path), { recursive: true });
    replaceFile(join(folder, path, CONFIG_FILE), [readFileSync(join(encoder.path, CONFIG_FILE))]);
    return { ...encoder, path };
  });
}
