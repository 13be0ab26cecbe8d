import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ensureOnednn3 } from '../../scripts/pinned-builds.ts';
import { assertCommandMatchesPyTorch, assertFilePasses, onLinuxX64 } from './other-versions.ts';

const AVX2 = { ONEDNN_MAX_CPU_ISA: 'AVX2' };
const builtFor = (cpu) => ({ ...AVX2, CXXFLAGS: `-march=${cpu}` });
const onednn3 = () => ({ TRAINER_LIBRARY_PREFIX: ensureOnednn3() });

const hasAmx = () => /\bamx_bf16\b/.test(readFileSync('/proc/cpuinfo', 'utf8'));

const VARIANTS = [
  { name: 'oneDNN 3', variables: onednn3, described: /oneDNN 3\.2\./ },
  {
    name: 'oneDNN 3 on AVX2',
    variables: () => ({ ...onednn3(), ...builtFor('haswell') }),
    described: /oneDNN 3\.2\.\d+, avx2\)/,
  },
  {
    name: "the system's oneDNN on AVX2, and loops of four lanes",
    variables: () => builtFor('x86-64-v2'),
    described: /oneDNN [\d.]+, avx2\)/,
  },
  {
    // The addon's own bf16 kernels serve CPUs without AMX, and oneDNN's the others.
    name: 'the bf16 kernels that this CPU does not usually take',
    variables: () =>
      hasAmx()
        ? { ONEDNN_MAX_CPU_ISA: 'AVX512_CORE_BF16', CXXFLAGS: '-mno-amx-bf16' }
        : { CXXFLAGS: '-mno-avx512bf16' },
    described: /oneDNN [\d.]+, (?!.*amx)/,
  },
];

for (const { name, variables, described } of VARIANTS) {
  onLinuxX64(`${name}: training follows PyTorch`, () => {
    for (const reference of ['sequential', 'resnet 20', 'gpt']) {
      assert.match(assertCommandMatchesPyTorch({ env: variables() }, reference).output, described);
    }
  });

  for (const file of ['test/reference/kernels.test.ts', 'test/engine/shapes.test.ts']) {
    onLinuxX64(`${name}: ${file}`, () => assertFilePasses({ env: { ...variables(), SHAPES: '40' } }, file));
  }
}

test.run();
