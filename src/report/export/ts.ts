import { basename, dirname } from 'node:path';
import type { Size } from '../../model/operation.js';
import { OPERATIONS, PLAIN_KINDS, type PlainKind } from '../../model/operations.js';
import { packagePath } from '../../package-path.js';
import type { ExportInput, TargetCode, WasmModule } from './export-input.js';
import { expectsHang, HANG_SECONDS, refusesByAborting } from './parts/run.js';
import { planReproducer, writeMain } from './plan.js';
import { heading, pathFrom, shellCommand } from './text.js';
import { CATCH_ABORTS, holds, openModule, openWasm, WITH_TIME_LIMIT } from './ts-host.js';
import { code, type Method, type Part, type Plan, Writer } from './writer.js';

/** What a TypeScript reproducer can load. */
export type Loadable = (TargetCode & { readonly type: 'module' | 'reference' }) | WasmModule;

const RESULT = 'number | null';

type Signature = readonly [parameters: string, returns: string];

const TYPES = { nothing: 'void', token: 'unknown', size: 'number', pointer: 'number', status: 'boolean' };

function plainSignature(kind: PlainKind): Signature {
  const { parameters, result } = OPERATIONS[kind].signature;
  return [parameters.map((parameter) => `${parameter}: ${TYPES[parameter]}`).join(', '), TYPES[result]];
}

const SIGNATURES: Record<Method, Signature> = {
  malloc: ['size: number', RESULT],
  free: ['ptr: number, size: number, align: number', 'void'],
  realloc: ['ptr: number, size: number, oldSize: number, align: number', RESULT],
  calloc: ['count: number, size: number', RESULT],
  alignedAlloc: ['align: number, size: number', RESULT],
  usableSize: ['ptr: number', 'number'],
  ...(Object.fromEntries(PLAIN_KINDS.map((kind) => [kind, plainSignature(kind)])) as Record<
    PlainKind,
    Signature
  >),
  stats: ['', 'Record<string, number | undefined>'],
  walk: ['', 'Iterable<{ offset: number; size: number; free: boolean }>'],
  check: ['', 'void'],
};

/** Of a target that could not be run, these are called only if the violation is theirs. */
const INSPECTIONS: Partial<Record<Method, string>> = { check: 'self-check', stats: 'stats', walk: 'walk' };

/** A part that no C reproducer has. */
function inTypeScript(name: string, text: () => string): Part {
  return { name, c: () => '', ts: text };
}

const catchAborts = inTypeScript('catchAborts', () => CATCH_ABORTS);

class TypeScriptWriter extends Writer {
  readonly methods = new Set<Method>();
  readonly holds = inTypeScript('holds', () => holds(this));
  readonly open = inTypeScript('openAllocator', () =>
    this.loaded.type === 'wasm'
      ? openWasm(this, this.loaded, `new URL(${specifier(this.loaded.file, this.plan)}, import.meta.url)`)
      : openModule(this),
  );

  constructor(
    plan: Plan,
    private readonly loaded: Loadable,
  ) {
    super('ts', plan);
  }

  call(method: Method, ...args: string[]): string {
    this.methods.add(method);
    const call = `allocator.${method}(${args.join(', ')})`;
    const isRequest = SIGNATURES[method][1] === RESULT;
    return isRequest && refusesByAborting(this.plan) ? `${this.use(catchAborts)}(() => ${call})` : call;
  }

  protected literal(value: string | Size): string {
    return typeof value === 'string' ? JSON.stringify(value) : String(value);
  }
}

/** An import specifier is a URL, in which these characters would mean something else. */
function specifier(imported: string, { file }: ExportInput): string {
  return JSON.stringify(pathFrom(dirname(file), imported).replace(/[%#?\\\p{Cc}]/gu, encodeURIComponent));
}

function importOf(loaded: Loadable, input: ExportInput): string {
  switch (loaded.type) {
    case 'wasm':
      return "import { readFileSync } from 'node:fs';";
    case 'module':
      return code`
        import exported from ${specifier(loaded.file, input)};
        // Node wraps the default export of a module that was compiled to CommonJS.
        const target = (exported as { default?: typeof exported }).default ?? exported;`;
    case 'reference':
      return code`
        import { references } from ${specifier(packagePath('dist/allocators/index.js'), input)};
        const [{ target }] = references.filter((entry) => entry.target.name === ${JSON.stringify(loaded.name)});`;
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
  const w = new TypeScriptWriter(
    planReproducer(input, has, loaded.type !== 'reference' || has('compactHeap')),
    loaded,
  );
  const hangs = expectsHang(w.plan);
  const main = code`
    function main(): void {
      ${writeMain(w)}
    }`;
  const imports = code`
    import { format } from 'node:util';
    ${hangs && "import { runInNewContext } from 'node:vm';"}
    ${importOf(loaded, input)}`;
  const declarations = code`
    interface Allocator {
      ${[...w.methods].map((method) => `${method}(${SIGNATURES[method].join('): ')};`).join('\n')}
    }
    const ALIGNMENT = ${target.declarations.alignment};
    ${hangs && `const HANG_SECONDS = ${HANG_SECONDS};`}`;
  const command = shellCommand(['npx', 'tsx', `./${basename(input.file)}`]);
  const pieces = [heading(input, [command]), imports, declarations, ...w.definitions, main];
  return `${[...pieces, hangs ? WITH_TIME_LIMIT : 'main();'].join('\n\n')}\n`;
}
