import { InputError } from '../../input-error.js';
import { OPERATIONS, PLAIN_KINDS, type PlainKind } from '../../model/operations.js';
import { type Binary, type Signature, TYPE } from './binary.js';

interface Role {
  /** What follows the prefix, most specific first. */
  readonly names: readonly string[];
  /** The numbers of parameters that it may have. */
  readonly arities: readonly number[];
  readonly needsResult?: boolean;
  /** Under another prefix, such a name is too likely to mean something else. */
  readonly needsOurPrefix?: boolean;
}

function plainRole(kind: PlainKind): Role {
  const { symbol, parameters, result } = OPERATIONS[kind].signature;
  return {
    names: [symbol],
    arities: [parameters.length],
    needsResult: result !== 'nothing',
    needsOurPrefix: kind !== 'reset',
  };
}

const ROLES = {
  init: { names: ['init'], arities: [0, 2] },
  malloc: { names: ['malloc', 'alloc', 'allocate'], arities: [1, 2], needsResult: true },
  free: { names: ['free_sized', 'free', 'dealloc', 'deallocate'], arities: [1, 2, 3] },
  reallocSized: { names: ['realloc_sized'], arities: [3, 4], needsResult: true },
  realloc: { names: ['realloc'], arities: [2], needsResult: true },
  calloc: { names: ['calloc'], arities: [2], needsResult: true },
  alignedAlloc: { names: ['aligned_alloc', 'memalign'], arities: [2], needsResult: true },
  usableSize: { names: ['usable_size', 'malloc_usable_size'], arities: [1], needsResult: true },
  check: { names: ['check'], arities: [0] },
  ...(Object.fromEntries(PLAIN_KINDS.map((kind) => [kind, plainRole(kind)])) as Record<PlainKind, Role>),
} satisfies Record<string, Role>;

/** `af_stats` and `af_walk`, which inspection.ts calls. */
const INSPECTOR: Role = { names: ['af_stats', 'af_walk'], arities: [1] };

const USUAL_PREFIXES = ['af_', '', '_', '__'];

/** The name of the export that plays each role. */
export type EntryPoints = Partial<Record<keyof typeof ROLES, string>> & {
  readonly prefix: string;
  readonly malloc: string;
  /** Whether `init` takes a heap. */
  readonly takesHeap: boolean;
};

export function findEntryPoints(binary: Binary, chosenPrefix: string | undefined): EntryPoints {
  const prefixes = chosenPrefix === undefined ? USUAL_PREFIXES : [chosenPrefix];
  const exportFor = (prefix: string, { names }: Role): string | undefined =>
    names.map((name) => prefix + name).find((name) => binary.exports.has(name));
  const prefix = prefixes.find((candidate) => exportFor(candidate, ROLES.malloc)) ?? prefixes[0];
  const signatureOf = (name: string): Signature => binary.signatures[binary.exports.get(name) ?? 0];

  const found: Partial<Record<string, string>> = {};
  for (const [key, role] of Object.entries<Role>(ROLES)) {
    const name = exportFor(prefix, role);
    if (name === undefined || (role.needsOurPrefix && prefix !== 'af_')) continue;
    if (fits(signatureOf(name), role)) found[key] = name;
    // Without our prefix, an optional name such as `init` or `check` may well mean something else.
    else if (prefix === 'af_' || key === 'malloc' || key === 'free' || (key === 'init' && chosenPrefix))
      throw wrongSignature(name, role);
  }
  const inspectors = INSPECTOR.names.filter((name) => prefix === 'af_' && binary.exports.has(name));
  const misfit = inspectors.find((name) => !fits(signatureOf(name), INSPECTOR));
  if (misfit) throw wrongSignature(misfit, INSPECTOR);
  if (inspectors.includes('af_walk') && binary.tableCount === 0)
    throw new InputError(
      'it exports af_walk, but has no table to call the visitor through. Have af_walk call it, or remove af_walk.',
    );
  const { init, malloc } = found;
  if (Boolean(found.mark) !== Boolean(found.release))
    throw new InputError('it exports only one of af_mark and af_release. Export both or neither.');
  if (!malloc) throw missingExport(binary, `${prefix}malloc`);
  return {
    ...found,
    prefix,
    malloc,
    takesHeap: init !== undefined && signatureOf(init).params.length === 2,
  };
}

function fits({ params, results }: Signature, { arities, needsResult }: Role): boolean {
  const resultFits = results.length === 1 || (results.length === 0 && !needsResult);
  return (
    resultFits &&
    arities.includes(params.length) &&
    [...params, ...results].every((type) => type === TYPE.i32)
  );
}

function wrongSignature(name: string, { arities, needsResult }: Role): InputError {
  const result = needsResult ? ' and return an i32' : '';
  return new InputError(
    `its export ${name} must take ${arities.join(' or ')} i32 parameters${result}. Export a wrapper with the signature in allocfuzz.h.`,
  );
}

function missingExport({ exports }: Binary, name: string): InputError {
  const names = [...exports.keys()];
  const listed = names.slice(0, 20).join(', ') + (names.length > 20 ? ', ...' : '');
  const otherPrefix = names
    .map((other) => /^(.+)malloc$/.exec(other)?.[1])
    .find((prefix) => prefix && !name.startsWith(prefix));
  const fix = otherPrefix
    ? `Try --prefix ${otherPrefix}`
    : 'Export af_malloc and af_free, or malloc and free (with clang: -Wl,--export=malloc,--export=free), or name another --prefix';
  return new InputError(`it does not export ${name}. Its functions: ${listed || 'none'}. ${fix}.`);
}
