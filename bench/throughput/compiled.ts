import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { galleryPath } from '../../properties/gallery.js';
import { check } from '../../src/index.js';
import { packagePath } from '../../src/package-path.js';
import { loadTarget } from '../../src/targets/load.js';
import { churn } from '../support/churn.js';
import { resultIn, runCli } from '../support/cli.js';
import { duration, median, rounded, table } from '../support/figures.js';
import { execute } from '../support/processes.js';
import { seeds } from '../support/settings.js';
import { callsIn, runInFull, timeInTurns } from './timing.js';

const SOURCE = galleryPath('faults/c/bases/slabs.c');

async function buildWasm(folder: string): Promise<string> {
  const file = join(folder, 'slabs.wasm');
  const flags = ['--target=wasm32', '-O2', '-mbulk-memory', '-nostdlib', '-Wl,--no-entry,--export-all'];
  await execute('clang', [...flags, '-I', packagePath('include'), SOURCE, '-o', file]);
  return file;
}

async function rates(file: string): Promise<string[]> {
  const subject = await loadTarget({ sources: [file], overrides: {} });
  const cases = Array.from({ length: 50 }, (_, seed) => ({
    heap: { base: 4096, size: 2 ** 18 },
    ops: churn({ calls: 5000, liveBlocks: 200, maxSize: 256, seed }),
  }));
  const [milliseconds] = timeInTurns([() => runInFull(subject, cases)]);
  const campaign = await check(file, { seed: '1', time: 5000, corpus: false });
  if (!campaign.ok) throw new Error(`${file} failed: ${campaign.failures[0].message}`);
  return [callsIn(cases) / milliseconds, campaign.ops / campaign.elapsedMs].map((rate) =>
    rounded(1000 * rate),
  );
}

export async function compiledTargets(folder: string): Promise<string> {
  return [
    'Checked calls a second for one C allocator. A campaign also generates its cases, with blocks of many MiB among them.',
    table(
      ['target', 'churn, up to 256 bytes', 'a campaign of 5 s'],
      [
        ['native', ...(await rates(SOURCE))],
        ['WebAssembly', ...(await rates(await buildWasm(folder)))],
      ],
    ),
  ].join('\n\n');
}

export async function coldSegfault(folder: string): Promise<string> {
  const times: number[] = [];
  for (const seed of seeds()) {
    const cwd = await mkdtemp(join(folder, 'cold-'));
    const args = ['run', galleryPath('faults/c/segfault.c'), '--seed', String(seed), '--json'];
    const run = await runCli(args, { cwd, env: { ALLOCFUZZ_CACHE: join(cwd, 'cache') } });
    if (resultIn(run).failures[0]?.kind !== 'crash') return `The segfault was **missed** on seed ${seed}.`;
    times.push(run.processMs);
  }
  return (
    `From an empty compile cache, a segfault is found and shrunk in ${duration(median(times))} ` +
    `(the median of ${times.length} seeds; at worst ${duration(Math.max(...times))}).`
  );
}
