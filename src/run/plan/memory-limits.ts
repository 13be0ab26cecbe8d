/** The most memory that this process can have, from Linux's own accounts. Swap counts. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join, relative } from 'node:path';

export interface MemoryLimit {
  /** The same for all the processes that share it. */
  id: string;
  bytes: number;
  kind: 'machine' | 'cgroup';
}

function read(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    // Which of these files exist, and for whom, differs from kernel to kernel.
    return '';
  }
}

/** Infinite for `max`, and for a file that is not there. */
function bytesIn(folder: string, file: string): number {
  const bytes = Number.parseInt(read(join(folder, file)), 10);
  return Number.isNaN(bytes) ? Infinity : bytes;
}

/** The folders of this process's cgroup and of those above it, in cgroup v2 and in v1's memory hierarchy. */
function cgroupFolders(root: string): string[] {
  const memberships = read(join(root, 'proc/self/cgroup'));
  const mounts = read(join(root, 'proc/self/mountinfo')).matchAll(
    /^(?:\S+ ){3}(\S+) (\S+) .* - (?:(cgroup2) .*|cgroup \S+ \S*\bmemory\b.*)$/gm,
  );
  return [...mounts].flatMap(([, mounted, mountPoint, isV2]) => {
    const own = (isV2 ? /^0::(.*)$/m : /^\d+:[^:]*\bmemory\b[^:]*:(.*)$/m).exec(memberships)?.[1];
    const below = own && relative(mounted, own);
    if (below === undefined || own?.startsWith('/..') || below.startsWith('..')) return [];
    const folders = [join(root, mountPoint)];
    for (let path = below || '.'; path !== '.'; path = dirname(path)) folders.push(join(folders[0], path));
    return folders.filter((folder) => existsSync(folder));
  });
}

function cgroupBytes(folder: string, swap: number): number {
  return Math.min(
    bytesIn(folder, 'memory.max') + Math.min(swap, bytesIn(folder, 'memory.swap.max')),
    bytesIn(folder, 'memory.limit_in_bytes') + swap,
    bytesIn(folder, 'memory.memsw.limit_in_bytes'),
  );
}

/** The tightest first. Other systems grow their swap as needed, and have none. `root` holds proc/ and sys/. */
export function memoryLimits(root = '/'): MemoryLimit[] {
  const accounts = read(join(root, 'proc/meminfo'));
  const [memory, swap] = [/^MemTotal: *(\d+)/m, /^SwapTotal: *(\d+)/m].map(
    (line) => 1024 * Number(line.exec(accounts)?.[1] ?? 0),
  );
  if (memory === 0) return [];
  const id = `${hostname()} ${read(join(root, 'proc/sys/kernel/random/boot_id')).trim()}`;
  const machine: MemoryLimit = { id, bytes: memory + swap, kind: 'machine' };
  const cgroups = cgroupFolders(root).map((folder): MemoryLimit => {
    // Containers see different cgroups under one path.
    const { dev, ino } = statSync(folder);
    return { id: `${id} ${dev} ${ino}`, bytes: cgroupBytes(folder, swap), kind: 'cgroup' };
  });
  return [...cgroups.filter(({ bytes }) => bytes < machine.bytes), machine].sort((a, b) => a.bytes - b.bytes);
}
