/** Checks that imports in src/ point down the layers and form no cycle. Type imports count too. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { packageRoot } from '../src/common/version.ts';

/** From the top down. Folders in one row may import each other, in one direction. */
const LAYERS: string[][] = [
  ['cli', 'index.ts'],
  ['library'],
  ['run'],
  ['strategies'],
  ['checkpoint', 'record', 'export'],
  ['tasks', 'models', 'optim', 'precision'],
  ['nn'],
  ['distributed'],
  ['data'],
  ['engine'],
  ['recipe'],
  ['plugins'],
  ['common'],
];
const WITHOUT_TENSORFLOW = ['data', 'recipe', 'common'];
const IMPORT = /(?:^(?:import|export)\b[^;'"=]*?\bfrom |^import |\bimport\(\s*)['"]([^'"]+)['"]/gm;

type Graph = Map<string, Set<string>>;

const folderOf = (file: string): string => file.split('/')[0] ?? '';
const layerOf = (file: string): number => LAYERS.findIndex((row) => row.includes(folderOf(file)));

function link(graph: Graph, from: string, to: string): void {
  graph.set(from, (graph.get(from) ?? new Set<string>()).add(to));
}

function cyclesIn(graph: Graph): string[] {
  const cycles: string[] = [];
  const done = new Set<string>();
  function visit(node: string, path: string[]): void {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node].join(' -> '));
    else if (!done.has(node)) {
      for (const next of graph.get(node) ?? []) visit(next, [...path, node]);
      done.add(node);
    }
  }
  for (const node of graph.keys()) visit(node, []);
  return cycles;
}

function problemsIn(root: string): string[] {
  const problems: string[] = [];
  const files: Graph = new Map();
  const folders: Graph = new Map();
  const sources = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.ts'),
  );
  for (const file of sources.sort()) {
    if (layerOf(file) < 0) problems.push(`${file}: its folder has no row in scripts/check-imports.ts`);
    for (const [, name = ''] of readFileSync(join(root, file), 'utf8').matchAll(IMPORT)) {
      const isEngine = name.startsWith('@tensorflow/');
      const target = name.startsWith('.') ? posix.join(posix.dirname(file), name) : '';
      if (WITHOUT_TENSORFLOW.includes(folderOf(file)) && (isEngine || folderOf(target) === 'engine')) {
        problems.push(`${file}: imports ${name}, but ${folderOf(file)}/ must load without TensorFlow.js`);
      }
      if (layerOf(target) < 0) continue;
      link(files, file, target);
      if (layerOf(target) < layerOf(file)) problems.push(`${file}: imports ${target}, which is above it`);
      else if (folderOf(target) !== folderOf(file))
        link(folders, `${folderOf(file)}/`, `${folderOf(target)}/`);
    }
  }
  return [...problems, ...[files, folders].flatMap(cyclesIn).map((cycle) => `cycle: ${cycle}`)];
}

const problems = problemsIn(process.argv[2] ?? join(packageRoot, 'src'));
console.log(problems.join('\n') || 'Imports point down and form no cycle.');
process.exitCode = problems.length > 0 ? 1 : 0;
