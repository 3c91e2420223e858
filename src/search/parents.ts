import { type Case, isMisuse, isSystemEvent, onPlainSystem, renumber } from '../model/operation.js';
import type { Dice } from './dice.js';

/** The rarest of this many features gets the turn. */
const CONTENDERS = 12;
const BUCKETS = 3;
/** Dirtying this much of a heap takes as long as a call. */
const BYTES_PER_CALL = 8192;
/** Varying a parent of this many calls counts as one more case that shows its feature. */
const CALLS_PER_CASE = 100;

/** Once, a few times or often. Finer steps would only reward a case for being longer. */
function bucketOf(hits: number): number {
  return hits < 2 ? 0 : hits < 8 ? 1 : 2;
}

/** A case as it was played. Most are replaced before they are varied, so they are tidied only then. */
export class Parent {
  readonly cost: number;
  private tidied: Case | undefined;

  constructor(private readonly played: Case) {
    this.cost = played.ops.length + played.heap.size / BYTES_PER_CALL;
  }

  get case(): Case {
    const { heap, ops } = this.played;
    this.tidied ??= {
      heap: onPlainSystem(heap),
      ops: renumber(ops.filter((op) => !isMisuse(op) && !isSystemEvent(op))),
    };
    return this.tidied;
  }
}

/** An edge of the target's code, taken about so many times in one case. */
export interface Feature {
  /** The cases that have shown it, and the work spent on varying its parent. */
  attention: number;
  /** The cheapest case that has shown it. */
  parent: Parent;
}

/** Keeps a case for each feature, and steers the search to the features that have had the least attention. */
export class Parents {
  private readonly byKey = new Map<number, Feature>();
  private readonly features: Feature[] = [];

  get isEmpty(): boolean {
    return this.features.length === 0;
  }

  /** Takes the edges of a case, each with its count. Returns whether the case showed anything new. */
  note(parent: Parent, edges: ArrayLike<number>): boolean {
    const { byKey, features } = this;
    const known = features.length;
    for (let i = 0; i < edges.length; i += 2) {
      const key = edges[i] * BUCKETS + bucketOf(edges[i + 1]);
      const feature = byKey.get(key);
      if (feature) {
        feature.attention++;
        if (parent.cost < feature.parent.cost) feature.parent = parent;
      } else {
        const shown = { attention: 1, parent };
        features.push(shown);
        byKey.set(key, shown);
      }
    }
    return features.length > known;
  }

  pick(dice: Dice): Feature {
    let rarest = dice.pick(this.features);
    for (let left = CONTENDERS - 1; left > 0; left--) {
      const other = dice.pick(this.features);
      if (other.attention < rarest.attention) rarest = other;
    }
    return rarest;
  }

  charge(feature: Feature): void {
    feature.attention += feature.parent.cost / CALLS_PER_CASE;
  }
}
