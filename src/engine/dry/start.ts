/**
 * The host engines' own kernels, with no memory and no arithmetic under them. A step on it has the shapes of a real
 * one, and asks for and gives back the same memory in the same order.
 */
import type { Engine } from '../engine.ts';
import type { FloatArray, Format } from '../formats.ts';
import { backend } from '../host/backend.ts';
import { Pool } from '../host/pool.ts';
import type { Loops, Pooling, Primitives, Window } from '../host/routines.ts';
import { startHostEngine } from '../host/start.ts';
import { hollowArray } from './hollow-array.ts';

export interface DryEngine extends Engine {
  /** What a real engine would have allocated by now. */
  bytesInUse(): number;
}

class HollowPool extends Pool {
  bytes = 0;
  private mostBytes = 0;

  override allocate(size: number, format: Format): FloatArray {
    const values = hollowArray(size, format);
    this.bytes += values.byteLength;
    this.mostBytes = Math.max(this.mostBytes, this.bytes);
    return values;
  }

  override free({ byteLength }: FloatArray): void {
    this.bytes -= byteLength;
  }

  override takeTransientPeak(): number {
    const transient = this.mostBytes - this.bytes;
    this.mostBytes = this.bytes;
    return transient;
  }
}

/** Every routine that `special` does not name does nothing, and gives 0. */
function idle<Routines extends object>(special: Partial<Routines>): Routines {
  const nothing = (): number => 0;
  return new Proxy(special, {
    get: (target, name) => (name in target ? target[name as keyof Routines] : nothing),
  }) as Routines;
}

/** A byte for each maximum's place. */
function pooling({ samples, outHeight, outWidth, outChannels }: Window): Pooling {
  return { workspaceSize: Math.ceil((samples * outHeight * outWidth * outChannels) / 4), run(): void {} };
}

/** `body` must dispose of its tensors. Afterwards, start an engine before computing anything. */
export async function withDryEngine<Result>(body: (engine: DryEngine) => Result): Promise<Result> {
  const engine = await startHostEngine(
    { name: 'dry', description: 'dry', versions: {}, accelerates: () => true },
    { loops: idle<Loops>({ norms: undefined }), primitives: idle<Primitives>({ pooling }) },
  );
  const [real, pool] = [backend.pool, new HollowPool()];
  backend.pool = pool;
  try {
    return body({ ...engine, bytesInUse: () => pool.bytes });
  } finally {
    backend.pool = real;
  }
}
