// What a reproducer remembers of the blocks that it was given, and what it writes into them.
import { createsBlock } from '../../../model/operation.js';
import type { OpKind } from '../../../model/operations.js';
import { code, type Part, type Plan, procedure, type Writer } from '../writer.js';

/** Of a block that is larger, only the start is written and read. */
const TOUCHED_BYTES = 2 ** 26;
/** A leak takes thousands of repeats to show, whatever is in the blocks. */
const TOUCHED_BYTES_FOR_LEAKS = 64;

export function makes({ ops }: Plan, kind: OpKind): boolean {
  return ops.some((op) => op.kind === kind);
}

export function isLifo({ target }: Plan): boolean {
  return target.declarations.freeOrder === 'lifo';
}

/** Every program has this part, so that others read `live` without asking for it. */
export const liveBlocks: Part = {
  name: 'live',
  c: ({ plan }) => code`
    struct block { const char *name; unsigned char *ptr; size_t size, usable, align, serial;${plan.mayMove && ' unsigned char *moved_from;'} };
    static struct { struct block blocks[${plan.ops.filter(createsBlock).length + 1}]; size_t count, next_serial; } live${!plan.ops.some(createsBlock) && ' __attribute__((unused))'}; // Oldest first.`,
  ts: () => code`
    type Block = { name: string; ptr: number; size: number; usable: number; align: number; serial: number; movedFrom?: number };
    const live = { blocks: [] as Block[], nextSerial: 0 }; // Oldest first.`,
};

export const marks: Part = {
  name: 'marks',
  c: ({ plan }) => code`
    struct mark { const char *name; size_t serial, token; };
    static struct { struct mark open[${plan.ops.filter(({ kind }) => kind === 'mark').length + 1}]; size_t count; } marks; // Oldest first.`,
  ts: () => 'const marks: { name: string; serial: number; token: unknown }[] = []; // Oldest first.',
};

export const smaller: Part = {
  name: 'smaller',
  c: () => 'static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }',
  ts: () => 'const smaller = Math.min;',
};

/** The head of a loop over those of `length` bytes that are written or read, each as `bytes[i]`. */
export function eachByte(w: Writer, ptr: string, length: string): string {
  const limit = w.plan.violation?.probe?.type === 'cycle' ? TOUCHED_BYTES_FOR_LEAKS : TOUCHED_BYTES;
  return code`
    ${w.let('size', 'count')} = ${length} < ${limit} ? ${length} : ${limit};
    ${w.either(`unsigned char *bytes = ${ptr}`, `const bytes = ${bytesAt(ptr, 'count')}`)};
    for (${w.let('size', 'i')} = 0; i < count; i++)`;
}

export const bytesAt = (ptr: string, length: string): string =>
  `new Uint8Array(memory.buffer, ${ptr}, ${length})`;

/** The same bytes as in model/pattern.ts: an allocator that takes them for its own data then goes wrong in the same way. */
export const pattern: Part = {
  name: 'pattern',
  c: () => code`
    // What a block is filled with. It differs from block to block and from byte to byte, and is never 0.
    static unsigned char pattern(const struct block *block, size_t offset) {
      uint32_t word = (uint32_t)(block->serial * 6257 % 8192 + offset / 4 % 16381) * 0x9e3779b1u;
      return (unsigned char)(word >> (offset % 4 * 8) | 0x10);
    }`,
  ts: () => code`
    // What a block is filled with. It differs from block to block and from byte to byte, and is never 0.
    function pattern({ serial }: Block, offset: number): number {
      const word = Math.imul(((serial * 6257) % 8192) + ((offset >> 2) % 16381), 0x9e3779b1);
      return ((word >> ((offset % 4) * 8)) | 0x10) & 0xff;
    }`,
};

export const paint = procedure(
  'paint',
  { block: 'block' },
  (w) => `${eachByte(w, w.field('ptr'), w.field('usable'))} bytes[i] = ${w.use(pattern)}(block, i);`,
);

/** The checks of `block` where it now lies, between which its usable size is asked for. */
export function placed(w: Writer): string {
  const ask = (): string => `${w.field('usable')} = ${w.call('usableSize', w.field('ptr'))};`;
  return code`
    ${w.at('served')}
    ${w.plan.has('usableSize') && w.either('', 'if (allocator.usableSize) ') + ask()}
    ${w.at('sized')}`;
}

export const admit: Part = {
  name: 'admit',
  c: (w) => code`
    static struct block *admit(const char *name, void *ptr, size_t size, size_t align) {
      struct block fresh = {name, (unsigned char *)ptr, size, size, align, live.next_serial++${w.plan.mayMove && ', NULL'}};
      struct block *block = &live.blocks[live.count];
      *block = fresh;
      ${placed(w)}
      live.count++;
      return block;
    }`,
  ts: (w) => code`
    function admit(name: string, ptr: number, size: number, align: number): Block {
      const block = { name, ptr, size, usable: size, align, serial: live.nextSerial++ };
      ${placed(w)}
      live.blocks.push(block);
      return block;
    }`,
};

export const endOf: Part = {
  name: 'endOf',
  c: () => code`
    // An empty block still owns its address.
    static uintptr_t end_of(const struct block *block) { return (uintptr_t)block->ptr + (block->usable ? block->usable : 1); }`,
  ts: () => code`
    // An empty block still owns its address.
    const endOf = (block: Block): number => block.ptr + (block.usable || 1);`,
};

export const overlapping: Part = {
  name: 'overlapping',
  c: (w) => code`
    // Another live block that shares a byte with this one.
    static const struct block *overlapping(const struct block *block) {
      for (const struct block *other = live.blocks; other < live.blocks + live.count; other++) {
        if (other->serial == block->serial) continue;
        if ((uintptr_t)block->ptr < ${w.use(endOf)}(other) && (uintptr_t)other->ptr < end_of(block)) return other;
      }
      return NULL;
    }`,
  ts: (w) => code`
    // Another live block that shares a byte with this one.
    function overlapping(block: Block): Block | undefined {
      return live.blocks.find(
        (other) => other.serial !== block.serial && block.ptr < ${w.use(endOf)}(other) && other.ptr < endOf(block),
      );
    }`,
};

export const find: Part = {
  name: 'find',
  c: () => code`
    static struct block *find(const char *name) {
      for (size_t i = live.count; i-- > 0;) {
        if (strcmp(live.blocks[i].name, name) == 0) return &live.blocks[i];
      }
      return NULL;
    }`,
  ts: () =>
    'const find = (name: string): Block | undefined => live.blocks.find((block) => block.name === name);',
};

const findInOrder: Part = {
  name: 'findInOrder',
  c: (w) => code`
    // The block, if it is live and the allocator accepts that it is freed now.
    static struct block *find_in_order(const char *name) {
      struct block *block = ${w.use(find)}(name);
      ${isLifo(w.plan) && 'if (block && block != &live.blocks[live.count - 1]) return NULL;'}
      ${makes(w.plan, 'mark') && `if (block && ${w.use(marks)}.count && block->serial < marks.open[marks.count - 1].serial) return NULL;`}
      return block;
    }`,
  ts: (w) => code`
    // The block, if it is live and the allocator accepts that it is freed now.
    function findInOrder(name: string): Block | undefined {
      const block = ${w.use(find)}(name);
      ${isLifo(w.plan) && 'if (block !== live.blocks.at(-1)) return undefined;'}
      ${makes(w.plan, 'mark') && `if (block && ${w.use(marks)}.some(({ serial }) => block.serial < serial)) return undefined;`}
      return block;
    }`,
};

/** An expression for the block called `name`, if it may be freed or reallocated now. */
export function endable(w: Writer): string {
  return `${w.use(isLifo(w.plan) || makes(w.plan, 'mark') ? findInOrder : find)}(name)`;
}

export const forget: Part = {
  name: 'forget',
  c: () => code`
    static void forget(struct block *block) {
      live.count--;
      memmove(block, block + 1, (size_t)(live.blocks + live.count - block) * sizeof *block);
    }`,
  ts: () => 'const forget = (block: Block): unknown => live.blocks.splice(live.blocks.indexOf(block), 1);',
};

export const forgetSince: Part = {
  name: 'forgetSince',
  c: (w) => code`
    static void forget_since(size_t serial) {
      for (; live.count > 0; live.count--) {
        struct block *block = &live.blocks[live.count - 1];
        if (block->serial < serial) break;
        ${w.at('ending')}
      }
    }`,
  ts: (w) => code`
    function forgetSince(serial: number): void {
      for (const block of live.blocks.filter((each) => each.serial >= serial)) {
        ${w.at('ending')}
        ${w.use(forget)}(block);
      }
    }`,
};
