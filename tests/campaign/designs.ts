/** Small allocators, each of one design that differs from a default. `tweak` plants a fault. */

export function arena({ align = 8, empty = 8, full = () => null, ...declared } = {}) {
  return {
    ...declared,
    create({ base, size }) {
      let top = base;
      return {
        malloc(bytes) {
          const length = bytes === 0 ? empty : Math.ceil(bytes / align) * align;
          if (length > base + size - top) return full();
          top += length;
          return top - length;
        },
        free() {},
      };
    },
  };
}

/** The same target with some of its allocator's methods replaced. */
export function changed(target, replace) {
  return {
    ...target,
    create(heap) {
      const allocator = target.create(heap);
      return { ...allocator, ...replace(allocator, heap) };
    },
  };
}

export const stack = {
  create({ base, size }) {
    let top = base;
    return {
      malloc(bytes) {
        const length = Math.ceil((bytes || 1) / 8) * 8;
        if (length > base + size - top) return null;
        top += length;
        return top - length;
      },
      free(ptr) {
        top = ptr;
      },
    };
  },
};

/** First fit over a sorted list of holes. */
export function holes({ merges = true, lengthOf = (bytes) => Math.ceil((bytes || 1) / 8) * 8 } = {}) {
  return {
    create({ base, size }) {
      let free = [{ at: base, length: size }];
      return {
        malloc(bytes) {
          const length = lengthOf(bytes);
          const hole = free.find((each) => each.length >= length);
          if (!hole) return null;
          hole.at += length;
          hole.length -= length;
          if (hole.length === 0) free = free.filter((each) => each !== hole);
          return hole.at - length;
        },
        free(at, bytes) {
          const above = free.findIndex((each) => each.at > at);
          const i = above < 0 ? free.length : above;
          free.splice(i, 0, { at, length: lengthOf(bytes) });
          for (const low of merges ? [i, i - 1] : []) {
            if (free[low] && free[low].at + free[low].length === free[low + 1]?.at)
              free[low].length += free.splice(low + 1, 1)[0].length;
          }
        },
      };
    },
  };
}
