/** What the bodies of a class's members say about calling them. Glue that ignored it would raise false alarms. */
import type { Candidate } from './candidates.js';
import { rankFor } from './names.js';
import { definitionsOf, type Outline } from './outline.js';

export interface AlignmentRange {
  readonly least?: number;
  readonly most?: number;
}

const UNUSED = /\(void\)\(?\w+\)?;|\w*(UNUSED|UNREFERENCED)\w*\([\w,]*\);|static_cast<void>\(\w+\);/g;
const EMPTY = /^(return;)?$/;
const ALWAYS_FAILS =
  /^((std::)?(cout|cerr|f?printf)\b[^;]*;)*(\w*assert\w*\(((false|0)[)&,]|!")|throw\b|(std::)?abort\()/i;
const SYSTEM_REQUEST =
  /(^|[^.>\w])(malloc|aligned_alloc|operator new(\[\])?)\(|\bnew (std::|unsigned )?(char|byte|uint8_t)\[/;
const KNOWN_FIGURES: Partial<Record<string, number>> = {
  'sizeof(void*)': 8,
  'alignof(void*)': 8,
  'alignof(max_align_t)': 16,
};

export function isResource({ lineage }: Candidate): boolean {
  return lineage.some(({ bases }) => bases.includes('memory_resource'));
}

function bodiesOf(name: string, candidate: Candidate, outline: Outline): string[] {
  const defined = isResource(candidate) && /^(de)?allocate$/.test(name) ? `do_${name}` : name;
  return definitionsOf(defined, candidate.lineage, outline).map(({ body }) => body);
}

/** Whether a member is there only because an interface demands it. */
export function isStub(name: string, candidate: Candidate, outline: Outline): boolean {
  const bodies = bodiesOf(name, candidate, outline).map((body) => body.replace(UNUSED, ''));
  return bodies.length > 0 && bodies.every((body) => EMPTY.test(body) || ALWAYS_FAILS.test(body));
}

/** The bounds in assertions such as `assert(alignment >= 8)`. */
export function assertedAlignment(name: string, candidate: Candidate, outline: Outline): AlignmentRange {
  const code = bodiesOf(name, candidate, outline).join().replaceAll('std::', '');
  const bound = (sign: string): number | undefined => {
    const [, figure = ''] =
      new RegExp(`assert\\w*\\(+\\w*align\\w*${sign}(\\d+|\\w+\\([\\w*]+\\))[)&,]`, 'i').exec(code) ?? [];
    return KNOWN_FIGURES[figure] ?? (Number(figure) || undefined);
  };
  return { least: bound('>='), most: bound('<=') };
}

/** Whether it asks the system for memory once it is set up. */
export function asksSystemLater({ lineage }: Candidate, { definitions }: Outline): boolean {
  return definitions
    .filter(
      ({ owner, name }) =>
        lineage.some((each) => each.name === owner) && name !== owner && rankFor('init', name) < 0,
    )
    .some(({ body }) => SYSTEM_REQUEST.test(body));
}
