import { InputError } from '../../input-error.js';
import { isHeader } from '../sources.js';
import { type Candidate, candidatesIn } from './candidates.js';
import { typedPath } from './command.js';
import { saysAlloc } from './functions/interface.js';
import { stemOf, wordsOf } from './functions/names.js';
import type { Project } from './project/project.js';

/** Those that pass the test, or all of them if none does. */
function preferring<T>(all: readonly T[], test: (each: T) => boolean): T[] {
  return all.some(test) ? all.filter(test) : [...all];
}

export const isSure = ({ shape }: Candidate): boolean => shape?.isPair ?? true;

/** The allocators that a request may mean. Named files come first, and tests and programs count only as a last resort. */
export async function findCandidates(project: Project): Promise<Candidate[]> {
  const { named, own, request } = project;
  const tiers = [
    named,
    own.filter((file) => !project.isProgram(file)),
    own.filter((file) => project.isProgram(file)),
  ];
  let doubtful: Candidate[] = [];
  for (const files of tiers) {
    const found = await candidatesIn(project, files);
    const chosen =
      request.prefix === undefined ? withoutHelpers(project, found) : withPrefix(found, request.prefix);
    if (chosen.some((each) => isSure(each) || files === named)) return chosen;
    if (doubtful.length === 0) doubtful = chosen;
  }
  return doubtful;
}

/** Whether `longer` is `plain` with a word more, as `pool_malloc_ex` is `pool_malloc`, in the same file. */
export function isVariantOf(plain: Candidate, longer: Candidate): boolean {
  const [few, many] = [plain, longer].map(({ name }) => wordsOf(name));
  return plain.home === longer.home && few.length < many.length && few.every((word) => many.includes(word));
}

function withPrefix(found: readonly Candidate[], prefix: string): Candidate[] {
  const starting = found.filter(({ name }) => name.startsWith(prefix));
  const exact = preferring(
    preferring(starting, ({ name }) => name === prefix),
    ({ name }) => stemOf(name) === prefix,
  );
  return preferring(exact, isSure);
}

function withoutHelpers(project: Project, found: readonly Candidate[]): Candidate[] {
  const isPublic = ({ shape, home }: Candidate): boolean =>
    !shape?.calls.malloc.callee.isLocal || isHeader(home);
  const isInHeader = ({ shape, entrance }: Candidate): boolean =>
    project
      .withIncludes(entrance)
      .filter(isHeader)
      .some((file) =>
        project.outline(file).functions.some(({ name }) => name === shape?.calls.malloc.callee.name),
      );
  // A file that offers `malloc` itself is the front of whatever allocator it calls.
  const isBehindStandard = ({ shape }: Candidate): boolean =>
    shape !== undefined &&
    found.some(
      (front) =>
        !front.shape &&
        project
          .outline(front.home)
          .functions.some(({ body }) => body?.match(/\w+/g)?.includes(shape.calls.malloc.callee.name)),
    );
  const tests = [
    ({ name }: Candidate): boolean => name === 'af_malloc',
    (each: Candidate): boolean => !isBehindStandard(each),
    isPublic,
    isSure,
    ({ name }: Candidate): boolean => saysAlloc(name),
    ({ name }: Candidate): boolean => !/align/i.test(name),
    (each: Candidate): boolean =>
      isInHeader(each) || !found.some((other) => other.home === each.home && isInHeader(other)),
  ];
  return tests.reduce((left: Candidate[], test) => preferring(left, test), [...found]);
}

/** Lists the candidates, each with the words to add to the command to choose it. */
export function severalAllocators(project: Project, candidates: readonly Candidate[]): InputError {
  const count = (key: (each: Candidate) => string, of: Candidate): number =>
    candidates.filter((each) => key(each) === key(of)).length;
  const lines = candidates.map((candidate) => {
    const { name, home } = candidate;
    const stem = stemOf(name);
    // With named sources, a bare prefix calls the functions as they are, and that may leave out what starts them.
    const stemWillDo =
      stem !== '' &&
      count((each) => stemOf(each.name), candidate) === 1 &&
      (project.folders.length > 0 || !needsGlue(candidate));
    const isNamesake = count((each) => each.name, candidate) > 1;
    const prefix =
      isNamesake && count((each) => each.home, candidate) === 1
        ? []
        : [`--prefix ${stemWillDo ? stem : candidate.shape ? name : stem || '""'}`];
    const file = isNamesake
      ? [
          project.named.includes(home)
            ? `name only ${typedPath(home)} of these files`
            : `add ${typedPath(home)}`,
        ]
      : [];
    return `  ${name} in ${project.shown(home)}: ${[...file, ...prefix].join(isNamesake && project.named.includes(home) ? ', with ' : ' ')}`;
  });
  return new InputError(
    ['There are several allocators here. Choose one by changing the command as shown:', ...lines].join('\n'),
  );
}

function needsGlue({ shape }: Candidate): boolean {
  const calls = shape ? Object.values(shape.calls).filter((call) => call !== undefined) : [];
  const isNarrow = calls.some(({ callee }) =>
    callee.parameters.some(({ type }) => !/^(size_t|void\*)$/.test(type)),
  );
  return (
    shape !== undefined &&
    (shape.setUp.calls.length > 0 || isNarrow || !shape.calls.free?.callee.name.endsWith('free'))
  );
}
