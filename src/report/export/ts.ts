import { basename, dirname } from 'node:path';
import { InputError } from '../../input-error.js';
import { type Op, requestedBytes } from '../../model/operation.js';
import { packagePath } from '../../package-path.js';
import { findEntryPoints } from '../../targets/wasm/entry-points.js';
import { placeArena } from '../../targets/wasm/placement.js';
import { compileProgram } from '../../targets/wasm/program.js';
import type { Argument, Statement } from './calls.js';
import { joinDefinitions, readDefinitions, usedDefinitions } from './definitions.js';
import type { Exported, ExportInput, TargetCode } from './export-input.js';
import { planReproducer } from './plan.js';
import { heading, pathFrom, shellCommand } from './text.js';

const TEMPLATES = ['checks.ts', 'inspection.ts', 'probes.ts', 'misuse.ts', 'hosts.ts'];
const NODE_IMPORTS = [
  "import { readFileSync } from 'node:fs';",
  "import { runInNewContext } from 'node:vm';",
];

/** Writes a program that imports the target's module, or loads its `.wasm` file. */
export async function exportTypeScript(input: ExportInput): Promise<Exported> {
  const { code } = input.target;
  if (code === undefined)
    throw new InputError('A TypeScript reproducer imports its target. Name one with --target.');
  if (code.type === 'native') {
    throw new InputError('TypeScript cannot call a target in C, C++ or Rust without allocfuzz. Use --as c.');
  }
  const { constants, functions, main, order } = planReproducer(
    input,
    code.type === 'wasm' ? undefined : (op) => guaranteedFitOf(op, input),
  );
  const conditions = [order.lifo && 'isNewest(block)', order.marks && '!olderThanAMark(block)'].filter(
    Boolean,
  );
  const probe = input.violation?.probe;
  const definitions = [
    ...NODE_IMPORTS,
    ...(code.type === 'wasm' ? await wasmBinding(code, input) : moduleBinding(code, input)),
    ...constantsOf({ ...constants, FIGURE: probe?.type === 'figure' ? probe.figure : '' }),
    ...readDefinitions(...TEMPLATES),
    `const openAllocator = ${code.type === 'wasm' ? 'openWasm' : 'openTarget'};`,
    `const mayEnd = (block: Block): boolean => ${conditions.join(' && ') || 'run.live.has(block.name)'};`,
    ...Object.entries({ ...functions, main }).map(([name, body]) => functionOf(name, body)),
  ];
  const entry = constants.HANG_SECONDS ? 'report(() => withTimeLimit(main));' : 'report(main);';
  const command = shellCommand(['npx', 'tsx', `./${basename(input.file)}`]);
  return {
    text: joinDefinitions([heading(input, [command]), ...usedDefinitions(definitions, entry), entry]),
    notes:
      code.type === 'reference' ? [`${code.name} is part of allocfuzz, so this reproducer imports it.`] : [],
  };
}

/** Asked as the reproducer runs, since the mend may be to the promise. */
function guaranteedFitOf(op: Op, { case: { ops } }: ExportInput): Argument {
  const origin = ops.findLast(({ id, kind }) => id === op.id && /^(malloc|calloc|alignedAlloc)$/.test(kind));
  const align = origin?.kind === 'alignedAlloc' ? origin.arg : 'ALIGNMENT';
  return { code: `target.guaranteedFit?.(${requestedBytes(op)}, ${align}) ?? Infinity` };
}

function moduleBinding(code: TargetCode & { type: 'module' | 'reference' }, { file }: ExportInput): string[] {
  if (code.type === 'module') {
    return [`import exported from ${specifier(code.file, file)};`, 'const target = unwrap(exported);'];
  }
  const index = packagePath('dist/allocators/index.js');
  return [
    `import { references } from ${specifier(index, file)};`,
    `const target = references.filter((entry) => entry.target.name === ${JSON.stringify(code.name)})[0].target;`,
  ];
}

async function wasmBinding(code: TargetCode & { type: 'wasm' }, input: ExportInput): Promise<string[]> {
  const program = await compileProgram(code.file).catch((error: unknown) => {
    throw error instanceof InputError ? new InputError(`Cannot use ${code.file}: ${error.message}`) : error;
  });
  const { takesHeap, reallocSized, ...exports } = findEntryPoints(program.binary, code.prefix);
  return [
    `const WASM_FILE = new URL(${specifier(code.file, input.file)}, import.meta.url);`,
    `const EXPORTS: Record<string, string> = ${JSON.stringify({ ...exports, realloc: reallocSized ?? exports.realloc })};`,
    ...constantsOf({
      MEMORY_LIMITS: program.binary.memory,
      TAKES_HEAP: takesHeap,
      ARENA_START: placeArena(program, input.case.heap).start,
      // When the trap is the fault, it must not be taken for a refusal.
      TRAPS_WHEN_FULL: Boolean(input.target.trapsWhenFull) && input.violation?.kind !== 'crash',
    }),
  ];
}

/** An import specifier is a URL, in which these characters would mean something else. */
function specifier(imported: string, from: string): string {
  return JSON.stringify(pathFrom(dirname(from), imported).replace(/[%#?\\\p{Cc}]/gu, encodeURIComponent));
}

function constantsOf(constants: Record<string, unknown>): string[] {
  return Object.entries(constants).map(([name, value]) => `const ${name} = ${JSON.stringify(value)};`);
}

function functionOf(name: string, body: readonly Statement[]): string {
  const lines = body.map(([fn, ...args]) => `  ${fn}(${args.map(argumentOf).join(', ')});\n`);
  return `function ${name}(): void {\n${lines.join('')}}`;
}

function argumentOf(argument: Argument): string {
  if (typeof argument === 'object') return 'fn' in argument ? argument.fn : argument.code;
  return typeof argument === 'string' ? JSON.stringify(argument) : String(argument);
}
