const CHUNK_KEYS = 2 ** 15;
/**
 * A chunk is three levels of words: 1 at TOP, 32 from MIDDLE, and 32 groups of 32 leaves. A set bit leads to a set key.
 * Most groups are never used, so each is made when it is needed, and the words from GROUPS say where it starts.
 */
const TOP = 0;
const MIDDLE = 1;
const GROUPS = 33;
const CHUNK_WORDS = 65;
const GROUP_WORDS = 32;
/** The first words stay zero, and stand for every chunk and group that has not been made. */
const EMPTY = 0;
const ZEROS: readonly number[] = Array.from({ length: CHUNK_WORDS }, () => 0);

function highestBit(word: number): number {
  return 31 - Math.clz32(word);
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** A sparse set of whole numbers that finds the neighbours of any number in a few steps, whatever its size. */
export class BitSet {
  /** Not a typed array, which would cost as much to make as a short case takes to check. */
  private readonly words = [...ZEROS];
  /** Where each chunk that was ever used starts in `words`. */
  private readonly chunks = new Map<number, number>();
  /** The chunks that hold a key, ascending. */
  private readonly occupied: number[] = [];
  private lastChunk = -1;
  private lastStart = 0;

  add(key: number): void {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const start = this.startOf(chunk) || this.addChunk(chunk);
    const low = key & (CHUNK_KEYS - 1);
    const { words } = this;
    if (words[start + TOP] === 0) this.occupied.splice(this.rankOf(chunk), 0, chunk);
    if (words[start + GROUPS + (low >> 10)] === EMPTY)
      words[start + GROUPS + (low >> 10)] = this.addWords(GROUP_WORDS);
    words[this.leafAt(start, low >> 5)] |= 1 << low;
    words[start + MIDDLE + (low >> 10)] |= 1 << (low >> 5);
    words[start + TOP] |= 1 << (low >> 10);
  }

  /** The key must be in the set. */
  delete(key: number): void {
    const chunk = Math.floor(key / CHUNK_KEYS);
    const start = this.startOf(chunk);
    const low = key & (CHUNK_KEYS - 1);
    const emptied =
      this.clearBit(this.leafAt(start, low >> 5), low) &&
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
    let bits = words[this.leafAt(start, leaf)] & ~(-2 << low);
    if (bits === 0) {
      let group = low >> 10;
      let leaves = words[start + MIDDLE + group] & ~(-1 << leaf);
      if (leaves === 0) {
        group = highestBit(words[start + TOP] & ~(-1 << group));
        if (group < 0) return -1;
        leaves = words[start + MIDDLE + group];
      }
      leaf = 32 * group + highestBit(leaves);
      bits = words[this.leafAt(start, leaf)];
    }
    return 32 * leaf + highestBit(bits);
  }

  private ceilingIn(start: number, low: number): number {
    const { words } = this;
    let leaf = low >> 5;
    let bits = words[this.leafAt(start, leaf)] & (-1 << low);
    if (bits === 0) {
      let group = low >> 10;
      let leaves = words[start + MIDDLE + group] & (-2 << leaf);
      if (leaves === 0) {
        group = lowestBit(words[start + TOP] & (-2 << group));
        if (group < 0) return -1;
        leaves = words[start + MIDDLE + group];
      }
      leaf = 32 * group + lowestBit(leaves);
      bits = words[this.leafAt(start, leaf)];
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
    this.lastStart = this.chunks.get(chunk) ?? EMPTY;
    return this.lastStart;
  }

  /** Where a leaf of the chunk that begins at `start` is. */
  private leafAt(start: number, leaf: number): number {
    return this.words[start + GROUPS + (leaf >> 5)] + (leaf & 31);
  }

  private addChunk(chunk: number): number {
    this.lastStart = this.addWords(CHUNK_WORDS);
    this.chunks.set(chunk, this.lastStart);
    return this.lastStart;
  }

  private addWords(count: number): number {
    const { words } = this;
    for (let i = 0; i < count; i++) words.push(0);
    return words.length - count;
  }
}
