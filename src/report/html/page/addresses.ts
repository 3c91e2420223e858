import { describeAddress } from '../../../model/describe.js';
import type { Origin } from '../page-data.js';

/** A pointer that is further than this from every known piece of memory is wild, and is shown as it is. */
const NEARBY = 2 ** 16;

/** An address as the terminal prints it: counted from the nearest origin, if one is within `reach`. */
export function addressText(origins: readonly Origin[], address: number, reach = NEARBY): string {
  let nearest: Origin | undefined;
  let least = reach;
  for (const origin of origins) {
    const distance = Math.max(0, origin.known.start - address, address + 1 - origin.known.end);
    if (distance <= least) [nearest, least] = [origin, distance];
  }
  return describeAddress(address, nearest);
}
