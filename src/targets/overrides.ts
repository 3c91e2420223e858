import type { Declarations } from '../contract.js';

type SameName =
  | 'name'
  | 'reclaims'
  | 'freeOrder'
  | 'detects'
  | 'reallocZero'
  | 'whenFull'
  | 'alignedSizes'
  | 'ampleMemory'
  | 'threads'
  | 'maxBlocks'
  | 'refits'
  | 'maxAlign';

/** Settings that replace a target's own. Each is a flag and an option of `check`, and a case file keeps them. */
export interface Overrides extends Pick<Declarations, SameName> {
  /** Replaces `alignment`. */
  align?: number;
  /** Replace `sizes`. */
  minSize?: number;
  maxSize?: number;
  /** Replace the four fields of `heap`. */
  minHeap?: number;
  maxHeap?: number;
  granularity?: number;
  zeroedHeap?: boolean;
  /** Also try odd bases and sizes, heaps from 16 bytes and alignments to 8 MiB, unless the target declares otherwise. */
  strict?: boolean;
  /** Compiled targets: the symbols start with this in place of `af_`. */
  prefix?: string;
  /** Compiled targets: more flags for the compiler, split as a shell would. */
  cflags?: string;
  /** Compiled targets: build with AddressSanitizer and UndefinedBehaviorSanitizer. */
  sanitize?: boolean;
  /** Compiled targets: the C++ or Rust type to test, where there are several. */
  type?: string;
  /** Compiled targets: 32 builds C or C++ with 32-bit pointers and sizes. */
  bits?: 32 | 64;
}

interface Setting {
  /** The dotted path of the declaration that it replaces. */
  readonly replaces?: string;
  /** The first format of case file that has it. */
  readonly format: 1 | 2;
}

/** The order is that of a case file's options, from which its name is made. */
const SETTINGS: Record<keyof Overrides, Setting> = {
  align: { replaces: 'alignment', format: 1 },
  minSize: { replaces: 'sizes.min', format: 1 },
  maxSize: { replaces: 'sizes.max', format: 1 },
  minHeap: { replaces: 'heap.minSize', format: 1 },
  maxHeap: { replaces: 'heap.maxSize', format: 1 },
  reclaims: { replaces: 'reclaims', format: 1 },
  prefix: { format: 1 },
  cflags: { format: 1 },
  sanitize: { format: 1 },
  name: { replaces: 'name', format: 2 },
  granularity: { replaces: 'heap.granularity', format: 2 },
  zeroedHeap: { replaces: 'heap.zeroed', format: 2 },
  freeOrder: { replaces: 'freeOrder', format: 2 },
  detects: { replaces: 'detects', format: 2 },
  reallocZero: { replaces: 'reallocZero', format: 2 },
  whenFull: { replaces: 'whenFull', format: 2 },
  alignedSizes: { replaces: 'alignedSizes', format: 2 },
  maxBlocks: { replaces: 'maxBlocks', format: 2 },
  maxAlign: { replaces: 'maxAlign', format: 2 },
  strict: { format: 2 },
  refits: { replaces: 'refits', format: 2 },
  ampleMemory: { replaces: 'ampleMemory', format: 2 },
  threads: { replaces: 'threads', format: 2 },
  type: { format: 2 },
  bits: { format: 2 },
};

export const OVERRIDE_KEYS = Object.keys(SETTINGS) as (keyof Overrides)[];

/** The dotted path of the declaration that each override replaces. */
export const DECLARATION_OF_OVERRIDE: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries(SETTINGS).flatMap(([key, { replaces }]) => (replaces ? [[key, replaces]] : [])),
);

/** Beyond every size type. Infinity would not survive a case file's JSON. */
const NO_LIMIT = 2 ** 64;

/** The overrides that are set among these options, in their fixed order. */
export function overridesIn(options: Overrides): Overrides {
  const finite = (value: unknown): unknown => (typeof value === 'number' ? Math.min(value, NO_LIMIT) : value);
  const given = OVERRIDE_KEYS.filter((key) => options[key] !== undefined);
  return Object.fromEntries(given.map((key) => [key, finite(options[key])]));
}

/** The oldest format of case file that can hold these. */
export function formatNeededFor(overrides: Overrides): 1 | 2 {
  return OVERRIDE_KEYS.some((key) => overrides[key] !== undefined && SETTINGS[key].format === 2) ? 2 : 1;
}

/** What a target declares, under the names of the overrides. */
export function overridesOf(declared: Declarations): Overrides {
  const valueAt = (path: string): unknown =>
    path.split('.').reduce<unknown>((owner, key) => Object(owner)[key], declared);
  const paths = Object.entries(DECLARATION_OF_OVERRIDE);
  return overridesIn(Object.fromEntries(paths.map(([key, path]) => [key, valueAt(path)])));
}

/** The overrides, with what recognition implied wherever neither they nor the target say otherwise. */
export function withImplied(implied: Overrides, declared: Declarations, overrides: Overrides): Overrides {
  const own = overridesOf(declared);
  const unopposed = Object.entries(implied).filter(([key]) => !(key in own));
  return { ...Object.fromEntries(unopposed), ...overridesIn(overrides) };
}

/** The same settings as a target would declare them. */
export function declarationsOf(overrides: Overrides): Declarations {
  const declared: Record<string, unknown> = {};
  for (const key of OVERRIDE_KEYS) {
    const [field, inner] = SETTINGS[key].replaces?.split('.') ?? [];
    if (field === undefined || overrides[key] === undefined) continue;
    declared[field] = inner ? { ...Object(declared[field]), [inner]: overrides[key] } : overrides[key];
  }
  return declared;
}

/** Each setting as its flag, and its value unless it is a switch. */
export function flagsOf(overrides: Overrides): string[][] {
  const { minHeap, maxHeap, ...others } = overridesIn(overrides);
  const heap = (minHeap ?? maxHeap) === undefined ? undefined : `${minHeap ?? ''}..${maxHeap ?? ''}`;
  return Object.entries({ ...others, heap }).flatMap(([key, value]) => {
    const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (value === undefined || value === false) return [];
    if (value === true) return [[flag]];
    return [[flag, Array.isArray(value) ? value.join(',') || 'none' : String(value)]];
  });
}
