// What slots.c promises beyond its symbols: allocfuzz run examples/c/slots.target.ts
import { nativeTarget } from 'allocfuzz';

const SLOT_SIZE = 64;

export default nativeTarget({
  name: 'slots',
  sources: 'slots.c',
  alignment: SLOT_SIZE,
  heap: { minSize: SLOT_SIZE, maxSize: 1024 * SLOT_SIZE },
  guaranteedFit: (size) => (size <= SLOT_SIZE ? SLOT_SIZE : Number.POSITIVE_INFINITY),
  detects: ['double-free', 'invalid-free'],
});
