import { InputError } from '../common/errors.ts';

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
  folder: string,
  { allowCode = false }: { allowCode?: boolean } = {},
): Promise<Model> {
  const { openPredictor } = await import('../run/inference/predictor.ts');
  const predictor = await openPredictor(folder, () => {}, { allowCode });
  let isOpen = true;
  return {
    async predict(rows, { onWarning = (): void => {} } = {}): ReturnType<Model['predict']> {
      if (!isOpen) throw new InputError('This model has been closed.');
      if (!Array.isArray(rows)) throw new InputError('predict takes a list of rows.');
      return predictor.predict(rows, onWarning);
    },
    close(): void {
      if (isOpen) predictor.dispose();
      isOpen = false;
    },
  };
}
