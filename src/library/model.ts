import { InputError } from '../common/errors.ts';
import { pathOf } from './path.ts';

export interface Model {
  /** One object for each row, as `trainer predict` prints them. A bad row is an InputError that names it. */
  predict(
    rows: readonly object[],
    options?: { onWarning?(message: string): void },
  ): Promise<Record<string, unknown>[]>;
  /** Frees its memory. */
  close(): void;
}

/** `folder` is a finished run's, or its model/. Code that it holds runs only with `allowCode`. */
export async function loadModel(
  folder: string | URL,
  { allowCode = false }: { allowCode?: boolean } = {},
): Promise<Model> {
  const path = pathOf(folder, 'loadModel');
  const { openPredictor } = await import('../run/inference/predictor.ts');
  const { inTurn } = await import('../engine/turns.ts');
  const predictor = await inTurn(() => openPredictor(path, () => {}, { allowCode: allowCode === true }));
  let isOpen = true;
  return {
    async predict(rows, { onWarning = (): void => {} } = {}): ReturnType<Model['predict']> {
      if (!isOpen) throw new InputError('This model has been closed.');
      if (!Array.isArray(rows)) throw new InputError('predict takes a list of rows.');
      return inTurn(() => predictor.predict(rows, onWarning));
    },
    close(): void {
      if (isOpen) predictor.dispose();
      isOpen = false;
    },
  };
}
