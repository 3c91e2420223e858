import { MemPool } from '@thi.ng/malloc';
import type { Target } from 'allocfuzz';

export default {
  name: 'thi-ng-malloc',
  create({ buffer, base, size }) {
    const pool = new MemPool({ buf: buffer, start: base, end: base + size });
    return {
      malloc: (bytes) => pool.malloc(bytes),
      calloc: (count, bytes) => pool.calloc(count * bytes),
      realloc: (ptr, bytes) => pool.realloc(ptr, bytes),
      free: (ptr) => void pool.free(ptr),
    };
  },
} satisfies Target;
