/** The bookkeeping that TensorFlow.js asks of a backend: a storage for each data id, freed with its last reference. */
import type { backend_util, DataType } from '@tensorflow/tfjs-core';
import { tf } from './tfjs.ts';

export type Values = backend_util.BackendValues;

type Counted<Storage> = Storage & { references: number };

export abstract class CountedBackend<Storage> extends tf.KernelBackend {
  private readonly storages = new tf.DataStorage<Counted<Storage>>(this, tf.engine());

  /** The storage for values that TensorFlow.js hands over. */
  protected abstract holding(values: Values): Storage;

  protected abstract release(storage: Storage): void;

  /** Takes over `storage`. */
  add(storage: Storage): object {
    const dataId = {};
    const counted = storage as Counted<Storage>;
    counted.references = 1;
    this.storages.set(dataId, counted);
    return dataId;
  }

  storage(dataId: object): Counted<Storage> {
    return this.storages.get(dataId);
  }

  override write(values: Values): object {
    return this.add(this.holding(values));
  }

  override move(
    dataId: object,
    values: Values,
    _shape: number[],
    _dtype: DataType,
    references: number,
  ): void {
    this.storages.set(dataId, { references, ...this.holding(values) });
  }

  override async read(dataId: object): Promise<Values> {
    return this.readSync(dataId);
  }

  override incRef(dataId: object): void {
    this.storage(dataId).references++;
  }

  override refCount(dataId: object): number {
    return this.storages.has(dataId) ? this.storage(dataId).references : 0;
  }

  override disposeData(dataId: object, force = false): boolean {
    if (!this.storages.has(dataId)) return true;
    const storage = this.storage(dataId);
    if (--storage.references > 0 && !force) return false;
    this.release(storage);
    this.storages.delete(dataId);
    return true;
  }

  override numDataIds(): number {
    return this.storages.numDataIds();
  }

  override memory(): { unreliable: boolean; reasons: string[] } {
    return { unreliable: true, reasons: ['numBytes counts 16-bit tensors as float32'] };
  }

  override floatPrecision(): 32 {
    return 32;
  }

  override dispose(): void {}
}
