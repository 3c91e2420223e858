import type { Block } from './block.js';

const BUCKET_BYTES = 128;
const FANOUT_BITS = 5;
const FANOUT = 1 << FANOUT_BITS;

/** Bit i of `used` is set when slot i leads to a block. Leaves hold blocks, other nodes hold nodes. */
class Node {
  used = 0;
  readonly slots: (Node | Block | undefined)[] = new Array(FANOUT);
}

export function bucketOf(address: number): number {
  return Math.floor(address / BUCKET_BYTES) | 0;
}

/**
 * A radix tree from each 128-byte bucket of addresses to the highest block that starts in it. Its depth
 * depends on the highest address alone, so a call costs the same however many blocks are live.
 */
export class AddressIndex {
  private root = new Node();
  private rootShift = 0;

  set(bucket: number, block: Block): void {
    while (bucket >>> this.rootShift >= FANOUT) this.deepen();
    let node = this.root;
    for (let shift = this.rootShift; shift > 0; shift -= FANOUT_BITS) {
      const slot = (bucket >>> shift) % FANOUT;
      node.used |= 1 << slot;
      node.slots[slot] ??= new Node();
      node = node.slots[slot] as Node;
    }
    node.used |= 1 << (bucket % FANOUT);
    node.slots[bucket % FANOUT] = block;
  }

  delete(bucket: number): void {
    clear(this.root, this.rootShift, bucket);
  }

  /** The entry of this bucket, or else of the nearest one below it. */
  floor(bucket: number): Block | undefined {
    if (bucket >>> this.rootShift < FANOUT) return floorIn(this.root, this.rootShift, bucket);
    return highestIn(this.root, this.rootShift, this.root.used);
  }

  private deepen(): void {
    const root = new Node();
    root.slots[0] = this.root;
    root.used = this.root.used === 0 ? 0 : 1;
    this.root = root;
    this.rootShift += FANOUT_BITS;
  }
}

/** Returns whether the node is now empty. */
function clear(node: Node, shift: number, bucket: number): boolean {
  const slot = (bucket >>> shift) % FANOUT;
  if (shift === 0) node.slots[slot] = undefined;
  else if (!clear(node.slots[slot] as Node, shift - FANOUT_BITS, bucket)) return false;
  node.used &= ~(1 << slot);
  return node.used === 0;
}

function floorIn(node: Node, shift: number, bucket: number): Block | undefined {
  const slot = (bucket >>> shift) % FANOUT;
  if (node.used & (1 << slot)) {
    if (shift === 0) return node.slots[slot] as Block;
    const found = floorIn(node.slots[slot] as Node, shift - FANOUT_BITS, bucket);
    if (found) return found;
  }
  return highestIn(node, shift, node.used & ~(-1 << slot));
}

function highestIn(node: Node, shift: number, candidates: number): Block | undefined {
  if (candidates === 0) return undefined;
  const entry = node.slots[31 - Math.clz32(candidates)];
  if (shift === 0) return entry as Block;
  return highestIn(entry as Node, shift - FANOUT_BITS, (entry as Node).used);
}
