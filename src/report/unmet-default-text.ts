import { inspect } from 'node:util';
import { type Default, defaultOf, type Relaxation } from '../campaign/defaults/unmet-defaults.js';
import type { SavedFinding, Verdict } from '../campaign/verdict.js';
import { grouped, plural } from '../model/describe.js';
import { declarationsOf } from '../targets/overrides.js';
import { withOverrides } from '../targets/spec.js';
import { printable } from './plain-text.js';
import { flagWords, runCommand } from './replay-command.js';
import { titleOf } from './title.js';

/** What each unmet default says of an allocator. */
const MEANINGS: Record<Default, (unless: Relaxation) => string> = {
  ampleMemory: () =>
    'This is a fault: it goes wrong when the system refuses it memory, as any system may. Check the result of each request, and undo what was begun.',
  maxSize: ({ maxSize = 0 }) =>
    `It does not refuse every request that it cannot serve. Sizes up to ${grouped(maxSize)} are safe from this.`,
  zeroedHeap: () =>
    'It counts on new memory being zero. This failure needs a dirty heap, and passes on a zeroed one.',
  freeOrder: () => 'It is a stack: only the newest block may be freed.',
  minSize: ({ minSize = 1 }) =>
    minSize > 1
      ? `It takes no request below ${minSize} bytes, and raises an error for one.`
      : 'A request for 0 bytes gets neither a refusal nor a block of its own.',
  minHeap: ({ minHeap = 0 }) =>
    `It does not check that its heap has room for its own control data. ${grouped(minHeap)} bytes are enough.`,
  granularity: ({ granularity }) => `It needs a heap whose base and size are multiples of ${granularity}.`,
  alignedSizes: () => 'An aligned request must be for a multiple of its alignment, as in C11.',
  whenFull: () => 'When there is no room it aborts or throws, where others refuse.',
  align: ({ align = 1 }) => `Its pointers are aligned to ${plural(align, 'byte')} only.`,
  reclaims: ({ reclaims }) =>
    reclaims === 'never'
      ? 'It never uses a freed block again.'
      : 'It uses freed blocks again, but does not always merge them.',
};

function declarationText(flags: Relaxation): string {
  return inspect(declarationsOf(flags), { breakLength: Number.POSITIVE_INFINITY }).slice(2, -2);
}

/** What an unmet default means, and how to declare it. Empty for a plain fault. */
export function unmetDefaultLines({ unless, info }: SavedFinding): string[] {
  if (!unless) return [];
  const declaration = info?.build ? '' : ` (or declare ${declarationText(unless)})`;
  const lead = unless.ampleMemory ? 'To test it with memory that never runs short' : 'If you meant this';
  return [MEANINGS[defaultOf(unless)](unless), `${lead}: ${flagWords(unless).join(' ')}${declaration}`];
}

/** One line for the moment at which a run finds an unmet default. */
export function lookingPastText({ violation, unless = {} }: SavedFinding, verdict: Verdict): string {
  const found = `${titleOf(verdict)}: ${violation.kind}: ${violation.message}`;
  return printable(`${found}. Searching on under ${flagWords(unless).join(' ')}`);
}

/** The end of a report in which a flag excuses every finding. */
export function passesWithLines({ passesWith, spec }: Verdict): string[] {
  if (!passesWith) return [];
  const command = runCommand(withOverrides(spec, passesWith.flags));
  const clean = `No corruption or other fault was found in ${plural(passesWith.runs, 'case')} under the flags above.`;
  return command
    ? [clean, `This passes: ${printable(command)}`]
    : [clean, `It passes if it declares ${declarationText(passesWith.flags)}`];
}
