/** The one copy of TensorFlow.js. `require` spares Node a scan of its megabyte of source for export names. */
import { createRequire } from 'node:module';
import type * as Core from '@tensorflow/tfjs-core';

export type { Tensor } from '@tensorflow/tfjs-core';

const require = createRequire(import.meta.url);

export const tf: typeof Core = require('@tensorflow/tfjs-core');

// Core's Node build leaves out the gradients of its ops; loading the layers package registers them.
export const layers: typeof import('@tensorflow/tfjs-layers') = require('@tensorflow/tfjs-layers');

export const cpu: typeof import('@tensorflow/tfjs-backend-cpu') = require('@tensorflow/tfjs-backend-cpu');
