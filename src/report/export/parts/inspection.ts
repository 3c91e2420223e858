// Checks of what the allocator says of itself.
import { code, type Part, procedure } from '../writer.js';

export const selfCheck: Part = {
  name: 'selfCheck',
  c: (w) => code`
    static void self_check(void) {
      if (!${w.call('check')}) fail("self-check", "the allocator's own check failed");
    }`,
  ts: (w) => code`
    function selfCheck(): void {
      try {
        ${w.call('check')};
      } catch (error) {
        fail('self-check', '%s', error);
      }
    }`,
};

export const readStats: Part = {
  name: 'readStats',
  c: (w) => code`
    struct figures { size_t live_blocks, used_bytes, free_bytes, largest_free; };

    // A figure that the allocator does not keep stays SIZE_MAX.
    static struct figures read_stats(void) {
      struct figures figures = {SIZE_MAX, SIZE_MAX, SIZE_MAX, SIZE_MAX};
      ${w.call('stats', '&figures')};
      return figures;
    }`,
  ts: (w) => code`
    function readStats(): Record<string, number | undefined> {
      const figures = ${w.call('stats')};
      return typeof figures === 'object' && figures ? figures : fail('stats', 'stats() returned %s', figures);
    }`,
};

export const checkStats: Part = {
  name: 'checkStats',
  c: (w) => code`
    static void check_stats(void) {
      struct figures figures = ${w.use(readStats)}();
      size_t requested = 0;
      for (size_t i = 0; i < live.count; i++) requested += live.blocks[i].size;
      if (figures.live_blocks != SIZE_MAX && figures.live_blocks != live.count) {
        fail("stats", "live_blocks is %zu, not %zu", figures.live_blocks, live.count);
      }
      if (figures.used_bytes < requested) fail("stats", "used_bytes is %zu, below %zu", figures.used_bytes, requested);
    }`,
  ts: (w) => code`
    function checkStats(): void {
      const requested = live.blocks.reduce((sum, { size }) => sum + size, 0);
      const { liveBlocks = live.blocks.length, usedBytes = requested, freeBytes = 0, largestFree = 0 } = ${w.use(readStats)}();
      for (const figure of [usedBytes, freeBytes, largestFree]) {
        if (typeof figure !== 'number' || Number.isNaN(figure)) fail('stats', 'a figure is %o, not a number', figure);
      }
      if (liveBlocks !== live.blocks.length) fail('stats', 'liveBlocks is %s, not %d', liveBlocks, live.blocks.length);
      if (usedBytes < requested) fail('stats', 'usedBytes is %d, below %d', usedBytes, requested);
    }`,
};

export const readWalk: Part = {
  name: 'readWalk',
  c: (w) => code`
    struct entry { uintptr_t start, end; int is_free; };
    static struct walk { struct entry entries[1 << 20]; size_t count; } walked; // In address order.

    static void visit(void *start, size_t size, int is_free) {
      struct entry entry = {(uintptr_t)start, (uintptr_t)start + size, is_free}, *at = &walked.entries[walked.count];
      if (++walked.count == 1 << 20) fail("walk", "the walk does not end");
      for (; at > walked.entries && (at[-1].start > entry.start || at[-1].end > entry.end); at--) *at = at[-1];
      *at = entry;
      if (at > walked.entries && size > 0 && at[-1].start == entry.start && at[-1].end == entry.end) {
        fail("walk", "the entry at %p is given twice", start);
      }
    }

    static void read_walk(void) {
      walked.count = 0;
      ${w.call('walk', 'visit')};
    }`,
  ts: (w) => code`
    // In address order.
    function readWalk(): { offset: number; size: number; free: boolean }[] {
      const entries = [];
      for (const { offset, size, free } of ${w.call('walk')}) {
        if (entries.push({ offset, size, free }) > 2 ** 22) fail('walk', 'the walk does not end');
      }
      return entries.sort((a, b) => a.offset - b.offset || a.size - b.size);
    }`,
};

const ownData: Part = {
  name: 'ownData',
  c: () => code`
    // The used entries that are the allocator's own. They may appear in a fresh heap, or one that has changed shape.
    static struct { uintptr_t starts[1 << 20]; size_t count; int closed; } own_data;`,
  ts: () => code`
    // The used entries that are the allocator's own. They may appear in a fresh heap, or one that has changed shape.
    const ownData = { starts: new Set<number>(), closed: 0 };`,
};

export const expectOwnData = procedure('expectOwnData', {}, (w) => `${w.use(ownData)}.closed = 0;`);

export const checkWalk: Part = {
  name: 'checkWalk',
  c: (w) => code`
    static void check_walk(void) {
      size_t covered = 0;
      ${w.use(readWalk)}();
      for (const struct entry *entry = walked.entries; entry < walked.entries + walked.count; entry++) {
        void *start = (void *)entry->start;
        ${w.plan.target.heapSource === 'given' && `if (!${w.use(w.holds)}(start, entry->end - entry->start)) fail("walk", "the entry at %p leaves the heap", start);`}
        if (entry > walked.entries && entry[-1].end > entry->start) fail("walk", "the entry at %p overlaps the one before", start);
        if (entry->is_free) continue;
        int covers = 0, is_own = entry->start == entry->end;
        for (const struct block *block = live.blocks; block < live.blocks + live.count; block++) {
          covers |= entry->start <= (uintptr_t)block->ptr && (uintptr_t)block->ptr + block->size <= entry->end;
        }
        for (size_t i = 0; i < ${w.use(ownData)}.count; i++) is_own |= own_data.starts[i] == entry->start;
        if (!covers && !is_own && !own_data.closed) own_data.starts[own_data.count++] = entry->start;
        else if (!covers && !is_own) fail("walk", "the used entry at %p covers no live block", start);
        covered += covers;
      }
      own_data.closed = 1;
      if (covered < live.count) fail("walk", "%zu used entries cover %zu live blocks", covered, live.count);
    }`,
  ts: (w) => code`
    function checkWalk(): void {
      const uncovered = [...live.blocks].sort((a, b) => b.ptr - a.ptr);
      let end = 0;
      for (const { offset, size, free } of ${w.use(readWalk)}()) {
        if (!(Number.isInteger(size) && size >= 0 && ${w.use(w.holds)}(offset, size))) fail('walk', '%s bytes at %s leave the heap', size, offset);
        if (offset < end) fail('walk', 'the entry at %d overlaps the one before', offset);
        end = offset + size;
        if (free) continue;
        const lowest = uncovered.at(-1);
        if (lowest && lowest.ptr >= offset && lowest.ptr + lowest.size <= end) uncovered.pop();
        else if (!${w.use(ownData)}.closed) ownData.starts.add(offset);
        else if (size > 0 && !ownData.starts.has(offset)) fail('walk', 'the used entry at %d covers no live block', offset);
      }
      ownData.closed = 1;
      if (uncovered.length > 0) fail('walk', 'no used entry covers %s', uncovered.at(-1)?.name);
    }`,
};
