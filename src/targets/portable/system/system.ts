import type { HeapSpec } from '../../../model/operation.js';
import type { Memory, Region, SystemRequests } from '../../../model/subject.js';
import { readableName } from '../../demangle.js';
import type { Span } from '../../wasm/binary.js';
import { Abort, type Host } from '../../wasm/host.js';
import { ACCESSIBLE, AddressSpace, MIB, STACK_END, STACK_START, TAKEN, ZONE_BYTES } from './address-space.js';
import { LabBreak, ProgramBreak } from './breaks.js';
import type { Budget } from './budget.js';
import { LibcHeap } from './libc-heap.js';
import { Mappings } from './mappings.js';

/** What is the same in every case. */
export interface Image {
  /** The end of the globals. */
  readonly end: number;
  readonly arrays: readonly Required<Region>[];
  readonly usesLab: boolean;
}

/** A C++ exception. */
export interface Throw {
  readonly isBadAlloc: boolean;
  /** What stopped the target if nothing caught it, with the stack of the throw. */
  describe(): Abort;
}

/** Left inaccessible around a given heap, and between the globals and the break. */
const MARGIN = MIB;
/** Zones start at a multiple of this, so that a small change to the globals moves no address. */
const ZONE_STEP = 256 * MIB;
/** An address this far past a region is still counted from it. */
const REGION_REACH = 64 * MIB;
const ARRAY_REACH = 4096;

function firstZone({ end }: Image): number {
  return Math.ceil((end + MARGIN) / ZONE_STEP) * ZONE_STEP;
}

/** The lowest address for the heap of a case, and for mappings. */
export function heapZone(image: Image): number {
  return firstZone(image) + 2 * ZONE_BYTES + MARGIN;
}

/** The demangler reads only whole symbols, so the type is passed off as a template's argument. */
function typeName(mangled: string): string {
  return /^x<(.*?) ?>$/.exec(readableName(`_Z1xI${mangled}E`))?.[1] ?? mangled;
}

const covers = ({ start, end }: Span, address: number, length: number): boolean =>
  address >= start && address + length <= end;

/** The operating system of one case. runtime/host.h declares its calls. */
export class System {
  readonly lab: LabBreak | undefined;
  lastThrow: Throw | undefined;
  private readonly space: AddressSpace;
  private readonly programBreak: ProgramBreak;
  private readonly libcHeap: LibcHeap;
  private readonly mappings: Mappings;

  constructor(
    readonly host: Host,
    private readonly image: Image,
    readonly budget: Budget,
    dirt: number,
    readonly arena: Span | undefined,
    heap: HeapSpec,
  ) {
    const space = new AddressSpace(host.memory);
    space.set(0, STACK_START, TAKEN);
    space.set(STACK_START, image.end, ACCESSIBLE);
    if (arena) {
      space.set(arena.start - MARGIN, arena.end + MARGIN, TAKEN);
      space.set(arena.start, arena.end, ACCESSIBLE);
    }
    const [first, second, third] = [0, 1, 2].map((zone) => firstZone(image) + zone * ZONE_BYTES);
    this.space = space;
    this.programBreak = new ProgramBreak(space, budget, first, second - MARGIN);
    this.libcHeap = new LibcHeap(space, budget, dirt, second, third);
    this.lab = image.usesLab && !arena ? new LabBreak(space, budget, dirt, heapZone(image)) : undefined;
    this.mappings = new Mappings(space, budget, heapZone(image) + (this.lab ? ZONE_BYTES : 0), heap);
  }

  /** Arguments arrive as signed numbers. */
  imports(): WebAssembly.ModuleImports {
    const { host, lab, libcHeap, mappings } = this;
    return {
      allocate: (align: number, size: number) => libcHeap.allocate(align >>> 0, size >>> 0),
      release: (block: number) => libcHeap.release(block >>> 0),
      sizeOf: (block: number) => libcHeap.sizeOf(block >>> 0),
      moveBreak: (increment: number) => this.programBreak.move(increment),
      moveLabBreak: (increment: number) => lab?.move(increment) ?? this.budget.runOut(),
      labStart: () => lab?.start ?? 0,
      resetLabBreak: () => lab?.empty(),
      map: (wanted: number, length: number, protection: number, flags: number) =>
        mappings.map(wanted >>> 0, length >>> 0, protection, flags),
      unmap: (start: number, length: number) => mappings.unmap(start >>> 0, length >>> 0),
      protect: (start: number, length: number, protection: number) =>
        mappings.protect(start >>> 0, length >>> 0, protection),
      discard: (start: number, length: number, isLazy: number) =>
        mappings.discard(start >>> 0, length >>> 0, isLazy !== 0),
      stop: (reason: number, detail: number) => {
        throw new Abort(
          [reason, detail]
            .map((text) => host.cString(text >>> 0))
            .filter(Boolean)
            .join(': '),
        );
      },
      noteThrow: (type: number, what: number, isBadAlloc: number) => {
        const [mangled, text] = [type, what].map((address) => host.cString(address >>> 0));
        const error = new Abort();
        const describe = (): Abort =>
          Object.assign(error, { message: `uncaught ${typeName(mangled)} (${text})` });
        this.lastThrow = { isBadAlloc: isBadAlloc !== 0, describe };
      },
    };
  }

  requests(): SystemRequests {
    const { host, mappings } = this;
    return {
      ...host.memory.requests,
      hasMapped: () => mappings.hasMapped,
      hasFreedLazily: () => mappings.hasFreedLazily,
    };
  }

  /** What the checker sees of a target that obtains its own memory, at the module's addresses. */
  obtainedMemory(): Memory {
    const { memory } = this.space;
    const { programBreak, libcHeap, lab, mappings } = this;
    const segment = { origin: 0, view: memory.view };
    const heaps = [{ start: STACK_END, end: this.image.end }, programBreak, libcHeap, ...(lab ? [lab] : [])];
    return {
      segmentAt: () => segment,
      holds: (address, length) =>
        heaps.some((heap) => covers(heap, address, length)) || mappings.holds(address, length),
      footprint: () =>
        programBreak.end -
        programBreak.start +
        (lab ? lab.end - lab.start : 0) +
        libcHeap.liveBytes +
        mappings.writableBytes,
      willWrite: (address, length) => memory.markDirty(address, length),
      regionAt: (address) => this.regionAt(address),
    };
  }

  /** Numbers as small as the globals' addresses are as likely to be sizes. */
  isAddress(value: number): boolean {
    const isInArray = ({ start, size }: Required<Region>): boolean => value >= start && value <= start + size;
    return value > this.image.end
      ? this.space.isAll(value - 1, value, TAKEN)
      : this.image.arrays.some(isInArray);
  }

  /** The region that holds an address, or else the nearest below it. */
  regionAt(address: number): Region | undefined {
    const { image, lab } = this;
    if (address >= STACK_END && address <= image.end) {
      const isNear = ({ start, size }: Required<Region>): boolean =>
        address >= start && address < start + size + ARRAY_REACH;
      return image.arrays.findLast(isNear) ?? { name: 'globals', start: STACK_END };
    }
    const named = (name: string, { start, end }: Span): Span & Region => ({ name, start, end });
    const distance = ({ end }: Span): number => Math.max(address - end + 1, 0);
    const [nearest] = [
      ...this.mappings.spans.map((span, i) => named(`mmap${i > 0 ? i + 1 : ''}`, span)).reverse(),
      ...(lab ? [named('mem_sbrk', lab)] : []),
      named('sbrk', this.programBreak),
      named('malloc', this.libcHeap),
    ]
      .filter((region) => region.start <= address && distance(region) < REGION_REACH)
      .sort((a, b) => distance(a) - distance(b));
    return nearest && { name: nearest.name, start: nearest.start };
  }
}
