import { basename, extname } from 'node:path';
import { InputError } from '../../../input-error.js';
import { isUnit } from '../../sources.js';
import type { Recognised, Request, Toolchain, Trial } from '../recognised.js';
import { type Candidate, candidateNamed, candidatesIn } from './candidates.js';
import { describePlan } from './describe.js';
import { gatherFiles, stemOf } from './files.js';
import { plainName } from './names.js';
import { type Outline, outlineOf } from './outline.js';
import { ABSTRACT, impliedBy, type Plan, planFor } from './plan.js';
import { probe } from './probe.js';
import { tolerantFlags } from './tolerance.js';
import { writeGlue } from './write-glue.js';

/** Folders are opened already: `sources` holds files to compile or link, and `flags` the include paths. */
export interface ClassRequest extends Request {
  /** The headers that were named, or found in a folder. */
  readonly headers: readonly string[];
}

interface Verdict {
  readonly candidate: Candidate;
  /** A plan, or why there is none. */
  readonly plan: Plan | string;
}

interface Usable extends Verdict {
  readonly plan: Plan;
}

interface Setting {
  readonly outline: Outline;
  readonly texts: ReadonlyMap<string, string>;
  readonly build: Omit<Trial, 'source'>;
  readonly toolchain: Toolchain;
  readonly alignment?: number;
}

const MAX_COMPLAINT_LINES = 20;

const fileOf = ({ lineage }: Candidate): string => lineage[0].file;

const isHelper = ({ candidate }: Verdict): boolean =>
  candidate.lineage[0].scope.some((name) => /detail|impl$|internal/i.test(name));

/** A header may lack guards, so one that another includes is not included again. */
function includesFor(candidates: readonly Candidate[], texts: Setting['texts']): string[] {
  const files = [...new Set(candidates.map(fileOf))];
  const isGuarded = (file: string): boolean =>
    /#\s*(pragma\s+once|ifndef|if\s*!)/.test(texts.get(file) ?? '');
  const isIncluded = (file: string): boolean =>
    files.some((other) => other !== file && texts.get(other)?.includes(`${basename(file)}"`));
  return files.filter((file) => isGuarded(file) || !isIncluded(file));
}

/** One compilation serves all. If that fails, each is tried alone, so that a class that does not compile hides no other. */
async function judge(candidates: readonly Candidate[], setting: Setting): Promise<Verdict[]> {
  const { outline, texts, build, toolchain, alignment } = setting;
  if (candidates.length === 0) return [];
  const answer = await probe(candidates, includesFor(candidates, texts), build, toolchain);
  if (typeof answer !== 'string')
    return answer.map((each) => ({ candidate: each.candidate, plan: planFor(each, outline, alignment) }));
  if (candidates.length === 1) {
    const complaint = answer.trim().split('\n').slice(0, MAX_COMPLAINT_LINES).join('\n');
    const advice =
      'Mend it, pass what it needs (-I, -D) with --cflags, or give other template arguments with --type';
    return [{ candidate: candidates[0], plan: `does not compile. ${advice}:\n${complaint}` }];
  }
  const verdicts: Verdict[] = [];
  for (const candidate of candidates) verdicts.push(...(await judge([candidate], setting)));
  return verdicts;
}

/** The only one, or the one that the only named file is named after. */
function choose(usable: readonly Usable[], named: readonly string[]): Usable {
  const shown = usable.every(isHelper) ? usable : usable.filter((each) => !isHelper(each));
  // A base class that came along with its heir is not what was meant.
  const isBase = ({ candidate }: Usable): boolean =>
    shown.some((other) => other.candidate.lineage.indexOf(candidate.lineage[0]) > 0);
  const stems = new Set(named.map((file) => plainName(stemOf(file))));
  const namesakes = shown.filter(
    ({ candidate }) => stems.size === 1 && stems.has(plainName(candidate.lineage[0].name)),
  );
  const chosen = [namesakes, shown.filter((each) => !isBase(each))].find(({ length }) => length === 1);
  if (chosen) return chosen[0];
  const flags = shown.map(({ plan: { type } }) => `  --type ${/^[\w:]+$/.test(type) ? type : `'${type}'`}`);
  throw new InputError(['There are several allocator classes. Choose one:', ...flags].join('\n'));
}

function noneUsable(verdicts: readonly Verdict[], included: readonly Candidate[]): InputError {
  const untried = included.filter(
    ({ type, obstacle }) => !obstacle && !verdicts.some(({ candidate }) => candidate.type === type),
  );
  const others =
    untried.length > 0
      ? [`--type may also name a class of the included files: ${untried.map(({ type }) => type).join(', ')}.`]
      : [];
  const reasons = verdicts.map(
    ({ candidate, plan }) => `${candidate.type} ${plan}${String(plan).includes('\n') ? '' : '.'}`,
  );
  const advice =
    'For a class of another shape, write a few lines of glue: `allocfuzz init --lang cpp` shows how.';
  return new InputError(['No class here can be tested as it is.', ...reasons, ...others, advice].join('\n'));
}

/** Undefined if the files hold no allocator class. Throws an InputError that lists them if they hold several. */
export async function recogniseClass(
  request: ClassRequest,
  toolchain: Toolchain,
): Promise<Recognised | undefined> {
  const { directory, type, alignment } = request;
  const named = [
    ...request.headers,
    ...request.sources.filter((source) => isUnit(source) && extname(source) !== '.c'),
  ];
  const nearby = gatherFiles(named, request.flags, directory);
  if (type === undefined && [...nearby.texts.values()].some((text) => /\baf_malloc\s*\([^;]*\{/.test(text)))
    return undefined;
  const outline = outlineOf(nearby.texts);
  // A header may do nothing but include the others.
  const own = [...nearby.texts.keys()].filter((file) => named.some((each) => stemOf(each) === stemOf(file)));
  const candidates =
    type === undefined
      ? ([own, [...nearby.texts.keys()]]
          .map((files) => candidatesIn(files, outline))
          .find(({ length }) => length > 0) ?? [])
      : [candidateNamed(type, outline)];
  if (candidates.length === 0) return undefined;

  const hasC = request.sources.some((source) => extname(source) === '.c');
  const flags = [
    ...request.flags,
    ...nearby.folders.flatMap((folder) => ['-idirafter', folder]),
    ...tolerantFlags([...nearby.texts.values()], request.flags, hasC),
  ];
  const setting = { outline, texts: nearby.texts, build: { flags, directory }, toolchain, alignment };
  const verdicts = [
    ...(await judge(
      candidates.filter(({ obstacle }) => !obstacle),
      setting,
    )),
    ...candidates.flatMap((candidate) => (candidate.obstacle ? { candidate, plan: candidate.obstacle } : [])),
  ];
  const usable = verdicts.filter((verdict): verdict is Usable => typeof verdict.plan !== 'string');
  if (usable.length === 0)
    throw noneUsable(
      verdicts,
      candidatesIn(
        [...nearby.texts.keys()].filter((file) => !own.includes(file)),
        outline,
      ),
    );
  const { candidate, plan } = choose(usable, named);
  const others = verdicts
    .filter((each) => each.candidate !== candidate && each.plan !== ABSTRACT && !isHelper(each))
    .map((each) => each.candidate.type);
  const added = nearby.companions.map((file) => basename(file));
  const remarks = [
    added.length > 0 && `Also compiled: ${added.join(', ')}.`,
    others.length > 0 && `Not tested: ${others.join(', ')}; --type chooses the class.`,
  ].filter(Boolean);
  return {
    // The glue includes the file that defines the class, even if that is no header.
    sources: [...request.sources, ...nearby.companions].filter((source) => source !== fileOf(candidate)),
    flags,
    glue: { name: 'glue.cpp', text: writeGlue(plan, [fileOf(candidate)]) },
    prefix: 'af_',
    implied: impliedBy(plan),
    notes: [describePlan(plan), ...(remarks.length > 0 ? [remarks.join(' ')] : [])],
  };
}
