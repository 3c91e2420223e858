import { basename, dirname } from 'node:path';
import { InputError } from '../../input-error.js';
import type { Size } from '../../model/operation.js';
import { needsThreads } from '../../model/threads/threads.js';
import { packagePath } from '../../package-path.js';
import { type Code, code, type Part, part } from './code.js';
import { predicate } from './dialect.js';
import type { ExportInput, TargetCode, WasmModule } from './export-input.js';
import { cannotRefuse } from './parts/refusals.js';
import { settings } from './parts/run.js';
import { planReproducer, writeParts } from './plan.js';
import { heading, pathFrom, shellCommand } from './text.js';
import { address, catchAborts, openModule, openWasm, WITH_TIME_LIMIT } from './ts-host.js';
import { isRequest, type Method, type Plan, Writer } from './writer.js';

/** What a TypeScript reproducer can load. */
export type Loadable = (TargetCode & { readonly type: 'module' | 'reference' }) | WasmModule;

/** Of a target that could not be run, these are called only if the violation is theirs. */
const INSPECTIONS: Partial<Record<Method, string>> = { check: 'self-check', stats: 'stats', walk: 'walk' };

class TypeScriptWriter extends Writer {
  readonly owns = predicate(
    'owns',
    'ptr',
    'size',
  )`return ptr >= 0 && ptr + size <= memory.buffer.byteLength;`;
  readonly open: Part;

  constructor(plan: Plan, loaded: Loadable) {
    super('ts', plan);
    const opening =
      loaded.type === 'wasm'
        ? openWasm(loaded, `new URL(${specifier(loaded.file, plan)}, import.meta.url)`)
        : openModule;
    this.open = part('openAllocator', opening);
  }

  call(method: Method, args: readonly string[]): Code {
    const call = `allocator.${method}(${args.join(', ')})`;
    if (!isRequest(method)) return call;
    return code`${address}(${this.plan.refusesByAborting ? code`${catchAborts}(() => ${call})` : call})`;
  }

  literal(value: string | Size): string {
    return typeof value === 'string' ? JSON.stringify(value) : String(value);
  }
}

/** An import specifier is a URL, in which these characters would mean something else. */
function specifier(imported: string, { file }: ExportInput): string {
  return JSON.stringify(pathFrom(dirname(file), imported).replace(/[%#?\\\p{Cc}]/gu, encodeURIComponent));
}

function importOf(loaded: Loadable, input: ExportInput): Code {
  switch (loaded.type) {
    case 'wasm':
      return 'import { readFileSync } from "node:fs";';
    case 'module':
      return code`
        import exported from ${specifier(loaded.file, input)};
        // Node wraps the default export of a module that was compiled to CommonJS.
        const target = (exported as { default?: typeof exported }).default ?? exported;`;
    case 'reference':
      return code`
        import { references } from ${specifier(packagePath('dist/allocators/index.js'), input)};
        const name = ${JSON.stringify(loaded.name)};
        const [{ target }] = references.filter((entry) => entry.target.name == name);`;
  }
}

/** Writes a program that imports the target's module, or loads its `.wasm` file. */
export function exportTypeScript(given: ExportInput, loaded: Loadable): string {
  const { target, violation } = given;
  // A module that could not be run is assumed to be given its heap, but its exports may say otherwise.
  const ownsMemory = loaded.type === 'wasm' && !loaded.entryPoints.takesHeap && target.heapSource === 'given';
  const input: ExportInput = ownsMemory ? { ...given, target: { ...target, heapSource: 'growing' } } : given;
  const isAssumed = (method: Method): boolean =>
    !(method in INSPECTIONS) || INSPECTIONS[method] === violation?.kind;
  // A walk needs the module to export its table, which few do.
  const skipsWalk =
    loaded.type === 'wasm' && violation?.kind !== 'walk' && !violation?.message.includes('walk()');
  const has = (method: Method): boolean =>
    method === 'malloc' ||
    ((target.methods?.includes(method) ?? isAssumed(method)) && !(method === 'walk' && skipsWalk));
  const plan = planReproducer(input, has, loaded.type !== 'reference' || has('compactHeap'));
  if (plan.ops.some(needsThreads)) throw new InputError('Only a C reproducer can have threads. Use --as c.');
  if (plan.makes('refuseMemory')) cannotRefuse('to a WebAssembly module');
  const w = new TypeScriptWriter(plan, loaded);
  const parts = writeParts(w);
  const imports = code`
    import { format } from "node:util";
    ${plan.expectsHang && 'import { runInNewContext } from "node:vm";'}
    ${importOf(loaded, input)}`;
  const command = shellCommand(['npx', 'tsx', `./${basename(input.file)}`]);
  const pieces = [
    heading(input, [command]),
    imports,
    settings,
    ...parts,
    plan.expectsHang ? WITH_TIME_LIMIT : 'main();',
  ];
  return `${pieces.map((piece) => w.text(piece)).join('\n\n')}\n`;
}
