/** Gives each worker process a GPU. The binding cannot be told which to use, so the process may see only one. */
import { execFileSync } from 'node:child_process';
import { hasDriver } from './probe.ts';

export function visibleGpus(): string[] {
  const listed = process.env.CUDA_VISIBLE_DEVICES;
  if (listed !== undefined) return listed.split(',').map((name) => name.trim());
  if (!hasDriver()) return [];
  try {
    const query = ['--query-gpu=uuid', '--format=csv,noheader'];
    return execFileSync('nvidia-smi', query, { encoding: 'utf8', stdio: 'pipe' }).match(/\S+/g) ?? [];
  } catch {
    // Without the list, the workers all get the GPU that TensorFlow picks.
    return [];
  }
}

/** Call before the engine starts. More workers than GPUs share them. */
export function claimGpu(localRank: number): void {
  const gpus = visibleGpus();
  if (gpus.length > 1) process.env.CUDA_VISIBLE_DEVICES = gpus[localRank % gpus.length];
}
