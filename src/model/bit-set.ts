const CHUNK_KEYS = 2 ** 15;
/** A chunk is three levels of words: 1 at TOP, 32 from MIDDLE, 1024 from LEAVES. A set bit leads to a set key. */
const TOP = 0;
const MIDDLE = 1;
const LEAVES = 33;
const CHUNK_WORDS = LEAVES + 1024;

function highestBit(word: number): number {
  return 31 - Math.clz32(word);
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** A sparse set of whole numbers that finds the neighbours of any number in a few steps, whatever its size. */
export class BitSet {
  private words = new Int32Array(CHUNK_WORDS);
  /** Where each chunk that was ever used starts in `words`. */
  private readonly chunks = new Map<number, number>();
  /** The chunks that hold a key, ascending. */
  private readonly occupied: number[] = [];
  private lastChunk = -1;
  private lastStart = 0;

  add(key: number): void {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const start = this.startOf(chunk);
    const low = key & (CHUNK_KEYS - 1);
    const { words } = this;
    if (words[start + TOP] === 0) this.occupied.splice(this.rankOf(chunk), 0, chunk);
    words[start + LEAVES + (low >> 5)] |= 1 << low;
    words[start + MIDDLE + (low >> 10)] |= 1 << (low >> 5);
    words[start + TOP] |= 1 << (low >> 10);
  }

  /** The key must be in the set. */
  delete(key: number): void {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const start = this.startOf(chunk);
    const low = key & (CHUNK_KEYS - 1);
    const emptied =
      this.clearBit(start + LEAVES + (low >> 5), low) &&
      this.clearBit(start + MIDDLE + (low >> 10), low >> 5) &&
      this.clearBit(start + TOP, low >> 10);
    if (emptied) this.occupied.splice(this.rankOf(chunk), 1);
  }

  /** The largest key up to this one, or -1. */
  floor(key: number): number {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const found = this.floorIn(this.startOf(chunk), key & (CHUNK_KEYS - 1));
    if (found >= 0) return chunk * CHUNK_KEYS + found;
    const rank = this.rankOf(chunk);
    return rank === 0 ? -1 : this.floor((this.occupied[rank - 1] + 1) * CHUNK_KEYS - 1);
  }

  /** The smallest key from this one on, or -1. */
  ceiling(key: number): number {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const found = this.ceilingIn(this.startOf(chunk), key & (CHUNK_KEYS - 1));
    if (found >= 0) return chunk * CHUNK_KEYS + found;
    const rank = this.rankOf(chunk + 1);
    return rank === this.occupied.length ? -1 : this.ceiling(this.occupied[rank] * CHUNK_KEYS);
  }

  // Shift counts are taken modulo 32, so `~(-2 << n)` keeps the bits up to n's place in its word.
  private floorIn(start: number, low: number): number {
    const { words } = this;
    let leaf = low >> 5;
    let bits = words[start + LEAVES + leaf] & ~(-2 << low);
    if (bits === 0) {
      let group = low >> 10;
      let leaves = words[start + MIDDLE + group] & ~(-1 << leaf);
      if (leaves === 0) {
        group = highestBit(words[start + TOP] & ~(-1 << group));
        if (group < 0) return -1;
        leaves = words[start + MIDDLE + group];
      }
      leaf = 32 * group + highestBit(leaves);
      bits = words[start + LEAVES + leaf];
    }
    return 32 * leaf + highestBit(bits);
  }

  private ceilingIn(start: number, low: number): number {
    const { words } = this;
    let leaf = low >> 5;
    let bits = words[start + LEAVES + leaf] & (-1 << low);
    if (bits === 0) {
      let group = low >> 10;
      let leaves = words[start + MIDDLE + group] & (-2 << leaf);
      if (leaves === 0) {
        group = lowestBit(words[start + TOP] & (-2 << group));
        if (group < 0) return -1;
        leaves = words[start + MIDDLE + group];
      }
      leaf = 32 * group + lowestBit(leaves);
      bits = words[start + LEAVES + leaf];
    }
    return 32 * leaf + lowestBit(bits);
  }

  /** Returns whether the word is now empty. */
  private clearBit(index: number, bit: number): boolean {
    this.words[index] &= ~(1 << bit);
    return this.words[index] === 0;
  }

  /** How many occupied chunks lie below this one. */
  private rankOf(chunk: number): number {
    let low = 0;
    let high = this.occupied.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.occupied[middle] < chunk) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private startOf(chunk: number): number {
    if (chunk === this.lastChunk) return this.lastStart;
    this.lastChunk = chunk;
    this.lastStart = this.chunks.get(chunk) ?? this.addChunk(chunk);
    return this.lastStart;
  }

  private addChunk(chunk: number): number {
    const start = this.chunks.size * CHUNK_WORDS;
    if (start === this.words.length) {
      const words = new Int32Array(4 * start);
      words.set(this.words);
      this.words = words;
    }
    this.chunks.set(chunk, start);
    return start;
  }
}
