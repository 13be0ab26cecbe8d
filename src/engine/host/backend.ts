/** Tensors in host memory. TensorFlow.js sees `float32`, whichever format a buffer really holds. */

import { CountedBackend, type Values } from '../counted-backend.ts';
import type { ViewSource } from '../engine.ts';
import type { FloatArray } from '../formats.ts';
import { Pool } from './pool.ts';
import { loops } from './routines.ts';

export interface Storage {
  /** Absent for a view. */
  values?: Values | FloatArray;
  isPooled?: boolean;
  view?: ViewSource;
}

export class HostBackend extends CountedBackend<Storage> {
  /** A dry run puts its own here for a while. */
  pool: Pool = new Pool();

  stored(dataId: object): Values | FloatArray {
    const { values, view } = this.storage(dataId);
    return view ? view.values() : (values as Values | FloatArray);
  }

  /** Always a copy of pooled or borrowed memory, which will be written again. */
  override readSync(dataId: object): Values {
    const { values, isPooled, view } = this.storage(dataId);
    if (!isPooled && !view) return values as Values;
    const floats = this.stored(dataId) as FloatArray;
    const copy = new Float32Array(floats.length);
    loops.convert(floats, copy);
    return copy;
  }

  protected holding(values: Values): Storage {
    return { values };
  }

  protected release(storage: Storage): void {
    if (storage.isPooled) this.pool.free(storage.values as FloatArray);
  }
}

export const backend: HostBackend = new HostBackend();
