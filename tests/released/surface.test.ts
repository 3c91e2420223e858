import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { packagePath } from '../../src/package-path.js';
import * as forVitest from '../../src/vitest.js';
import { cli, folderWith } from '../support.js';

// What version 0.1.0 (commit 87f0890) has. These lists may grow with a release, and may never lose a name.

const words = (text) => text.trim().split(/\s+/);
const expectAll = (found, released) => expect(released.filter((name) => !found.includes(name))).toEqual([]);

describe('the library', () => {
  test('keeps its values', () => {
    expectAll(
      Object.keys(library),
      words(`bestFit buddy firstFit paged pagedTarget pool poolTarget segregated stack tlsf withDebug withFallback
        check replay defineTarget InputError ViolationError allocatorCommands CheckedHeap nativeTarget wasmTarget`),
    );
    expectAll(Object.keys(forVitest), ['describeAllocator']);
    expectAll(
      Object.getOwnPropertyNames(library.CheckedHeap.prototype),
      words('liveBlocks malloc free verify finish'),
    );
  });

  test('keeps its types', () => {
    const lists = readFileSync(packagePath('src/index.ts'), 'utf8').match(/(?<=export type \{)[^}]*/g);
    expectAll(
      lists.join().match(/\w+/g),
      words(`DebugAllocator DebugOptions FallbackOptions PagedOptions PoolOptions TargetLike CheckOptions
        ReplayOptions Allocator Declarations Heap Misuse ReallocZero Reclaims Stats Target WalkedBlock CaseFile
        SavedOp ViolationKind Failure Result AllocatorCommand LiveBlock NativeTarget NativeTargetOptions WasmTarget
        WasmTargetOptions`),
    );
  });

  test('keeps its entry points', () => {
    const { exports } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
    expectAll(Object.keys(exports), words('. ./vitest ./allocfuzz.h ./package.json'));
  });
});

const FOR_TARGETS =
  '--timeout< --align< --min-size< --max-size< --heap< --reclaims< --prefix< --cflags< --sanitize';

/** `<` marks a flag that needs a value, and `[` one that may have one. */
test.each([
  [
    'run',
    `--seed< --runs< --time< --corpus< --keep-going --workers< --shard< --no-feedback --coverage --report[ --junit<
      --json ${FOR_TARGETS}`,
  ],
  ['replay', `--show-output --junit< --json --target< ${FOR_TARGETS}`],
  ['shrink', `-o --output< --corpus< --json --target< ${FOR_TARGETS}`],
  ['report', `-o --output< --target< ${FOR_TARGETS}`],
  ['export', `--as< -o --output< --target< ${FOR_TARGETS}`],
  ['bench', `--workload< --trace< --no-references --time< --seed< --json ${FOR_TARGETS}`],
  ['init', '--lang<'],
  ['list', '--json'],
])('%s keeps its flags', (command, released) => {
  const flags = [...cli([command, '--help']).stdout.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)(?: ([<[]))?/gm)];
  expectAll(
    flags.flatMap(([, short, long, value = '']) => [short, long + value]),
    words(released),
  );
});

/** Each leaf as its path and type. */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [`${path}:${typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) => fieldsOf(inner, path ? `${path}.${key}` : key));
}

const within = (owner, fields) => words(fields).map((field) => `${owner}.${field}`);

describe('JSON output', () => {
  const RESULT = [
    'ok:boolean',
    ...within(
      'results[]',
      `target:string ok:boolean seed:string runs:number ops:number elapsedMs:number interrupted:boolean
        partial:boolean report:string checksOff[].check:string checksOff[].enable:string`,
    ),
    ...within(
      'results[].exercised',
      'calls.malloc:number served:number refused:number skipped:number peakLiveBlocks:number peakFill:number',
    ),
    ...within(
      'results[].failures[]',
      'kind:string message:string foundAfterMs:number shrinkMs:number flaky:boolean caseFile:string report:string',
    ),
    ...within(
      'results[].failures[].case',
      `format:number target:string options.align:number seed:string violation.kind:string violation.message:string
        heap.base:number heap.size:number ops[].op:string ops[].id:string ops[].size:number`,
    ),
  ];
  const json = (args, cwd) => JSON.parse(cli([...words(args), '--json'], { cwd }).stdout);

  test('of run, replay and shrink keeps its fields', { timeout: 60_000 }, () => {
    const cwd = folderWith({
      'same.mjs': `export default {
        create: ({ base }) => ({
          malloc: (size) => (size > 0 && size < 64 ? base : null),
          free() {},
        }),
        unused() {
          return 1;
        },
      };`,
    });
    const run = json('run same.mjs --align 8 --seed 1 --runs 50 --bail --coverage', cwd);
    const coverage = within('results[].coverage[]', 'file:string reached[]:number missed[]:number');
    expectAll(fieldsOf(run), [...RESULT, ...coverage]);
    const { caseFile } = run.results[0].failures[0];
    expectAll(fieldsOf(json(`replay ${caseFile}`, cwd)), [...RESULT, 'results[].input:string']);
    expectAll(fieldsOf(json(`shrink ${caseFile}`, cwd)), RESULT);
  });

  test('of list keeps its fields and references', () => {
    const list = json('list');
    expectAll(fieldsOf(list), within('references[]', 'name:string summary:string'));
    expectAll(
      list.references.map(({ name }) => name),
      words('first-fit best-fit segregated buddy tlsf pool stack paged fallback debug'),
    );
  });

  test('of bench keeps its fields', { timeout: 60_000 }, () => {
    expectAll(fieldsOf(json('bench tlsf --no-references --workload fill-5000 --time 1ms')), [
      ...words(`ok:boolean seed:string workloads[].name:string workloads[].description:string
        results[].target:string results[].ok:boolean`),
      ...within(
        'results[].workloads[]',
        `workload:string status:string calls:number callsPerSecond:number worstCallNs:number peakUtilisation:number
          fragmentation:number footprintBytes:number heapBytes:number refused:number`,
      ),
    ]);
  });
});

describe('cases of format 1', () => {
  const replayed = (name) => library.replay(join(import.meta.dirname, 'format-1', `${name}.json`));

  test.each([
    ['requests', 'malloc calloc alignedAlloc realloc free grow'],
    ['stack', 'malloc mark release reset'],
    ...words('doubleFree interiorFree foreignFree overrun underrun writeAfterFree').map((op) => [op, op]),
  ])('%s replays with no operation skipped', async (name, kinds) => {
    const { ok, exercised } = await replayed(name);
    expect([ok, exercised.skipped]).toEqual([true, 0]);
    expectAll(Object.keys(exercised.calls), words(kinds));
  });
});
