import type { HeapSpec } from '../../model/operation.js';
import type { Instance, Subject } from '../../model/subject.js';
import { describeStore } from '../places.js';
import { type StackReader, stackReader } from './debug-info.js';
import { WATCHER_EXPORT } from './layout.js';
import type { LinearMemory } from './memory.js';
import { type Program, watchedForm } from './program.js';

/** Taking a stack is slow. A call that stores to the byte more often than this runs on unwatched. */
const MAX_STORES = 2000;

/** A table takes only WebAssembly functions. This is (module (func (export "f") (import "m" "f") (param i32) (result i32))). */
const WRAPPER = Buffer.from('0061736d0100000001060160017f017f020701016d0166000007050101660000', 'hex');

/**
 * Finds the store that changes one byte. It runs a second rewriting of the module, which announces each store
 * that covers the byte. Whether a store changed the byte shows at the next one, or when the call is over.
 */
export class StoreWatch {
  private readonly readStack: StackReader;
  private read: () => number = () => 0;
  private storesLeft = 0;
  private latest: { stack: Error; before: number } | undefined;
  private guilty: Error | undefined;

  /** `program` is the watched form, and `address` the checker's. */
  constructor(
    readonly program: Program,
    private readonly address: number,
  ) {
    this.readStack = stackReader(program);
  }

  /** Takes on a new instance. `origin` is the module's address of the checker's address 0. */
  attach(exports: WebAssembly.Exports, memory: LinearMemory, origin: number): void {
    const address = origin + this.address;
    const announce = (): void => this.beforeStore();
    const wrapper = new WebAssembly.Instance(new WebAssembly.Module(WRAPPER), { m: { f: announce } });
    (exports[WATCHER_EXPORT] as WebAssembly.Table).set(0, wrapper.exports.f);
    this.read = () => memory.view.getUint8(address);
    memory.watch(address, announce);
  }

  start(): void {
    this.storesLeft = MAX_STORES;
    this.latest = this.guilty = undefined;
  }

  stop(): () => string | undefined {
    this.judgeLatest();
    const guilty = this.storesLeft > 0 ? this.guilty : undefined;
    this.storesLeft = 0;
    return () => guilty && describeStore(this.readStack(guilty));
  }

  private beforeStore(): void {
    if (this.storesLeft === 0) return;
    this.storesLeft--;
    this.judgeLatest();
    this.latest = { stack: new Error(), before: this.read() };
  }

  private judgeLatest(): void {
    if (this.latest && this.latest.before !== this.read()) this.guilty = this.latest.stack;
  }
}

/** `Subject.watchByte` for a driver whose `open` runs `watch.program`, and attaches `watch` to it. */
export function byteWatcher(
  program: Program,
  open: (heap: HeapSpec, zeroed: boolean | undefined, watch: StoreWatch) => Instance | null,
): Subject['watchByte'] {
  let watched: Program | undefined;
  return (address) => {
    watched ??= watchedForm(program);
    const watch = new StoreWatch(watched, address);
    return {
      open: (heap, zeroed) => open(heap, zeroed, watch),
      start: () => watch.start(),
      stop: () => watch.stop(),
    };
  };
}
