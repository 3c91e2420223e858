import { join } from 'node:path';
import { packagePath } from '../../src/package-path.js';

export const fixture = (name: string) => join(packagePath('tests/fixtures/classes'), name);

const ONE_SIZE = 'Every request is for';
const NO_FREE = 'Free is never called, since it does nothing or always fails.';
const ELEMENTS = 'Requests are rounded up to elements of 24 bytes.';

/** How each usable class of shapes.hpp is to be called. */
export const SHAPES = {
  Linear: `(size, base) through Allocate(size, align), Clear(). ${NO_FREE}`,
  Inheriting: `(size, first), then Init(), through Allocate(size, align). No alignment is below 4. ${NO_FREE}`,
  Heir: `(size, first), then Init(), through Allocate(size, align). No alignment is below 4. ${NO_FREE}`,
  Narrow: '(base, base + size) through alloc(size, align). No alignment is above 128.',
  Marked:
    '(), then init({base, size}), through allocate(align, size), reset(), get_marker(), rewind(marker).',
  Blocks: '() through allocate(size), deallocate(block).',
  Chunks: `(size, 64) through Allocate(size, align), Free(ptr). ${ONE_SIZE} 64 bytes.`,
  Counted: `(size / 64, 64, base) through allocate(), deallocate(ptr). ${ONE_SIZE} 64 bytes.`,
  Paged: `(), then init(64), through allocate(), deallocate(ptr). ${ONE_SIZE} 64 bytes.`,
  Aligned: '(size, 16) through allocate(size).',
  Fixed: `<64, 256>() through allocate(), deallocate(ptr). ${ONE_SIZE} 64 bytes.`,
  ObjectPool: `<allocfuzz::Object, 4096>() through construct(), destroy(ptr). ${ONE_SIZE} 24 bytes.`,
  OwningPool: `<allocfuzz::Object>(size / 24) through acquire(). ${ONE_SIZE} 24 bytes. A block is freed by destroying the result.`,
  Standard: `<allocfuzz::Object>() through allocate(count), deallocate(ptr, count). ${ELEMENTS}`,
  Singleton: '::instance() through allocate(size, "allocfuzz", 0).',
  Spilling: '(base, size) through allocate(size).',
  Reporting: '(base, size) through Allocate(size, align, &out).',
  Trying: '(base, size) through try_allocate(out, size).',
  Generic: `(size) through allocate<allocfuzz::Object>(count). ${ELEMENTS}`,
};
