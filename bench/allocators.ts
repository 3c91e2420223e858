import { packagePath } from '../src/package-path.js';
import { benchTarget, builtInWorkload } from '../src/workloads/bench.js';

const ROUNDS = 3;
const BUDGET = { time: 300, timeout: 30_000 };
const SCALING = ['tlsf', 'segregated', 'buddy', 'pool', 'stack'];
const RIVAL = packagePath('examples/thi-ng-malloc.ts');

/** Nanoseconds a call on each workload: the best of a few processes, as the compiler's luck varies. */
async function costs(source: string, names: readonly string[]): Promise<number[]> {
  const workloads = names.map((name) => builtInWorkload(name, '1'));
  const best = names.map(() => Number.POSITIVE_INFINITY);
  for (let round = 0; round < ROUNDS; round++) {
    const result = await benchTarget({ name: source, sources: [source], overrides: {} }, workloads, BUDGET);
    result.workloads.forEach((measurement, index) => {
      if (measurement.status !== 'ok' || measurement.refused > 0) {
        throw new Error(`${source} did not complete ${names[index]}: ${JSON.stringify(measurement)}`);
      }
      best[index] = Math.min(best[index], 1e9 / measurement.callsPerSecond);
    });
  }
  return best;
}

function table(headings: readonly string[], rows: readonly string[][]): string {
  return [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** How the cost of a call grows with the number of blocks, and how it compares with @thi.ng/malloc on churn. */
export default async function benchAllocators(): Promise<string> {
  const scaling: string[][] = [];
  for (const name of SCALING) {
    const [few, many] = await costs(name, ['fill-5000', 'fill-100000']);
    scaling.push([`\`${name}\``, few.toFixed(0), many.toFixed(0), (many / few).toFixed(2)]);
  }
  const [rival] = await costs(RIVAL, ['churn']);
  const churn = [['`@thi.ng/malloc`', rival.toFixed(0), '1.0']];
  for (const name of ['tlsf', 'segregated']) {
    const [cost] = await costs(name, ['churn']);
    churn.push([`\`${name}\``, cost.toFixed(0), (rival / cost).toFixed(1)]);
  }
  return [
    table(['Allocator', 'ns a call, 5,000 blocks', 'ns a call, 100,000 blocks', 'Ratio'], scaling),
    table(['Allocator', 'ns a call on churn', 'Times as fast as `@thi.ng/malloc`'], churn),
  ].join('\n\n');
}
