import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../input-error.js';
import type { Size } from '../../model/operation.js';
import { buildRuntime } from './build-c.js';
import { withScratchFolder } from './cache.js';
import { requireKoffi } from './koffi.js';

/** What a call gives for a pointer outside the target's memory, as in runtime/calls.c. A fault gives -1. */
export const STRAY_POINTER = -2;

/** The functions marked API in runtime/, where they are described. */
interface Functions {
  start(labKind: number): boolean;
  load(path: string): string | null;
  preload(path: string): void;
  resolves(symbol: string): boolean;
  noteArray(offset: number, size: number, name: string): void;
  bind(method: string, symbol: string): Size;
  reset(heapSize: number, fill: number, givenArena: number): void;
  limitLabHeap(more: number): void;
  settlePool(): void;
  chooseManner(scatter: number, keepsFreedPages: boolean): void;
  hasMapped(): boolean;
  hasFreedLazily(): boolean;
  requestsMade(): number;
  refuseRequests(first: number, count: number): void;
  limitCallTime(milliseconds: number): void;

  malloc(size: Size): number;
  calloc(count: Size, size: Size): number;
  alignedAlloc(align: number, size: Size): number;
  realloc(address: number, size: Size, oldSize: number, align: number): number;
  free(address: number, size: number, align: number): number;
  usableSize(address: number): number;
  call(address: Size, a: Size, b: Size): number;
  constructors(): Size;
  pointer(address: number): Size;
  blankFigures(): Size;
  freshVisitor(): Size;
  lastResult(): Size;
  lastResultIsForeign(): boolean;
  figure(index: number): number;
  takeMoves(): number;
  movedAddress(index: number): number;
  walkedCount(): number;
  walked(block: number, field: number): number;

  realAddress(address: number): unknown;
  holds(address: number, length: number): boolean;
  footprint(): number;
  regionAt(address: number): string;
  wasRefused(): boolean;
  clashAddress(): number;
  clashWasDemanded(): boolean;

  faultSignal(): number;
  faultText(): string;
  faultAccess(): string;
  faultFrames(): string;
  output(fd: number): string;

  feedbackBegin(): void;
  reportEdges(): number;
  edges(): unknown;
  steps(): number;
  startComparisons(): void;
  endComparisons(): number;
  comparisons(): unknown;
  trackReach(): void;
  reached(offset: number): boolean;
}

/** The C types of each function, as koffi spells them. */
export type Signatures<T> = Record<keyof T, [result: string, ...parameters: string[]]>;

const SIGNATURES: Signatures<Functions> = {
  start: ['bool', 'int'],
  load: ['str', 'str'],
  preload: ['void', 'str'],
  resolves: ['bool', 'str'],
  noteArray: ['void', 'uint64', 'uint64', 'str'],
  bind: ['uint64', 'str', 'str'],
  reset: ['void', 'uint64', 'int', 'uint64'],
  limitLabHeap: ['void', 'uint64'],
  settlePool: ['void'],
  chooseManner: ['void', 'uint', 'bool'],
  hasMapped: ['bool'],
  hasFreedLazily: ['bool'],
  requestsMade: ['uint32'],
  refuseRequests: ['void', 'uint32', 'uint32'],
  limitCallTime: ['void', 'double'],
  malloc: ['double', 'uint64'],
  calloc: ['double', 'uint64', 'uint64'],
  alignedAlloc: ['double', 'uint64', 'uint64'],
  realloc: ['double', 'uint64', 'uint64', 'uint64', 'uint64'],
  free: ['double', 'uint64', 'uint64', 'uint64'],
  usableSize: ['double', 'uint64'],
  call: ['double', 'uint64', 'uint64', 'uint64'],
  constructors: ['uint64'],
  pointer: ['uint64', 'uint64'],
  blankFigures: ['uint64'],
  freshVisitor: ['uint64'],
  lastResult: ['uint64'],
  lastResultIsForeign: ['bool'],
  figure: ['double', 'int'],
  takeMoves: ['int'],
  movedAddress: ['double', 'int'],
  walkedCount: ['int'],
  walked: ['double', 'int', 'int'],
  realAddress: ['void *', 'uint64'],
  holds: ['bool', 'uint64', 'uint64'],
  footprint: ['double'],
  regionAt: ['str', 'uint64'],
  wasRefused: ['bool'],
  clashAddress: ['double'],
  clashWasDemanded: ['bool'],
  faultSignal: ['int'],
  faultText: ['str'],
  faultAccess: ['str'],
  faultFrames: ['str'],
  output: ['str', 'int'],
  feedbackBegin: ['void'],
  reportEdges: ['int'],
  edges: ['void *'],
  steps: ['double'],
  startComparisons: ['void'],
  endComparisons: ['int'],
  comparisons: ['void *'],
  trackReach: ['void'],
  reached: ['bool', 'uint64'],
};

export interface Runtime extends Functions {
  /** Further functions marked API in runtime/: `watchByte` in the table stands for `af_host_watch_byte`. */
  functions<T>(signatures: Signatures<T>): T;
  /** Slow: keep the buffer. */
  view(pointer: unknown, length: number): ArrayBuffer;
}

function loadKoffi(): typeof import('koffi') {
  try {
    return requireKoffi();
  } catch (error) {
    throw new InputError(
      `Native targets need the optional package koffi, which did not load (${messageOf(error)}). Run: npm install koffi`,
    );
  }
}

/** A runtime serves one target, so each is loaded from a copy of its own. */
export async function loadRuntime(): Promise<Runtime> {
  const koffi = loadKoffi();
  const { library } = await buildRuntime();
  const loaded = await withScratchFolder((folder) => {
    const copy = join(folder, 'runtime.so');
    copyFileSync(library, copy);
    return koffi.load(copy);
  });
  const functions = <T>(signatures: Signatures<T>): T => {
    const bound = Object.entries<Signatures<T>[keyof T]>(signatures).map(
      ([name, [result, ...parameters]]) => {
        const symbol = `af_host_${name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
        return [name, loaded.func(symbol, result, parameters)];
      },
    );
    return Object.fromEntries(bound);
  };
  return { ...functions<Functions>(SIGNATURES), functions, view: koffi.view };
}
