/** An allocator on a dirty buffer that ends `room` bytes after the heap. */
export function open(target, { base = 64, size = 4096, room = 0 } = {}) {
  const buffer = new ArrayBuffer(base + size + room);
  const bytes = new Uint8Array(buffer).fill(0xa5);
  return { heap: target.create({ buffer, base, size }), bytes, view: new DataView(buffer) };
}

/** The heap as text: `16` is a used block of that size, `(16)` a free one. */
export function layout(heap) {
  return [...heap.walk()].map(({ size, free }) => (free ? `(${size})` : size)).join(' ');
}

export function fillUp(heap, size) {
  const pointers = [];
  for (let ptr = heap.malloc(size); ptr; ptr = heap.malloc(size)) pointers.push(ptr);
  return pointers;
}
