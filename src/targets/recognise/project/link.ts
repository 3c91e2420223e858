import { readableName } from '../../demangle.js';
import type { TrialResult } from '../recognised.js';
import type { Project } from './project.js';

/**
 * Picks from `offered`, earliest first, the sources that define what the code so far lacks, as a linker picks from an
 * archive. `isProvided` tells which symbols are there without them.
 */
export async function neededSources(
  project: Project,
  start: readonly TrialResult[],
  offered: readonly string[],
  isProvided: (symbol: string) => boolean = () => false,
): Promise<string[]> {
  const linked = [...start];
  const picked: string[] = [];
  for (;;) {
    const defined = new Set(linked.flatMap(({ symbols }) => symbols));
    const lacking = new Set(
      linked.flatMap(({ needs }) => needs).filter((symbol) => !defined.has(symbol) && !isProvided(symbol)),
    );
    const next = await providerOf(
      project,
      lacking,
      offered.filter((unit) => !picked.includes(unit)),
    );
    if (!next) return picked;
    picked.push(next);
    linked.push(await project.trial(next));
  }
}

async function providerOf(
  project: Project,
  lacking: ReadonlySet<string>,
  units: readonly string[],
): Promise<string | undefined> {
  const paths = [...lacking].map(
    (symbol): string[] => readableName(symbol).replace(/<.*>/, '').match(/\w+/g) ?? [],
  );
  const words = paths.flatMap((path) => path.slice(-1));
  const isWrittenIn = (unit: string): boolean =>
    words.some((word) => project.defines(unit, word)) ||
    paths
      .map((path) => path.slice(-2))
      .some(([owner, name]) => name && owner !== 'std' && project.definesMember(unit, owner, name));
  let broken: string | undefined;
  for (const unit of units) {
    // Reading is far cheaper than compiling, and rules out most files of a large project.
    const mentions = project
      .withIncludes(unit)
      .some((file) => words.some((word) => project.outline(file).words.has(word)));
    if (!mentions) continue;
    const { ok, symbols } = await project.trial(unit);
    if (symbols.some((symbol) => lacking.has(symbol))) return unit;
    if (!ok && isWrittenIn(unit)) broken ??= unit;
  }
  // The build then shows why it does not compile, which says more than a missing symbol would.
  return broken;
}
