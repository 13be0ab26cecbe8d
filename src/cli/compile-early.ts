import { setFlagsFromString } from 'node:v8';

/**
 * Node 20's V8 optimises a function that runs once a step only after thousands of steps, and its compiler then takes a
 * core from the engine. A lower threshold gets that over with. The setting is the whole process's, so only our own
 * programs ask for it; later versions of V8 have no such flag.
 */
export function compileEarly(): void {
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=10000');
}
