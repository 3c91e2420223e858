// Following the blocks that an allocator moves, and what else is done after each call.
import { code, type Part, procedure, type Writer } from '../writer.js';
import { makes, paint, placed } from './blocks.js';
import { pass, refusesByAborting, SHORT_CASE } from './run.js';

const WHOSE_ADDRESS =
  '// An address means the block that has not left it yet, or else one that has arrived, or else the one being freed.';

/** What the allocator calls. Its checks wait for the end of the call, as two blocks may be changing places. */
export const moved: Part = {
  name: 'moved',
  c: (w) => code`
    ${WHOSE_ADDRESS}
    static int claim(const struct block *block) { return strcmp(block->name, call.name) == 0 ? 0 : block->moved_from ? 1 : 2; }

    void af_moved(void *, void *) __asm__("af_moved"); // So named in C++ too.
    void af_moved(void *old_place, void *new_place) {
      unsigned char *from = (unsigned char *)old_place, *to = (unsigned char *)new_place;
      struct block *owner = NULL;
      ${w.eachBlock} {
        if (block->ptr == from && (!owner || claim(block) > claim(owner))) owner = block;
      }
      ${w.at('strayMove') && `if (!owner) ${w.at('strayMove')}`}
      if (!owner) return;
      if (!owner->moved_from) owner->moved_from = owner->ptr;
      owner->ptr = to;
    }`,
  ts: (w) => code`
    ${WHOSE_ADDRESS}
    function moved(from: number, to: number): void {
      const claim = (block: Block): number => (block.name === call.name ? 0 : block.movedFrom ? 1 : 2);
      const [owner] = live.blocks.filter(({ ptr }) => ptr === from).sort((a, b) => claim(b) - claim(a));
      ${w.at('strayMove') && `if (!owner) ${w.at('strayMove')}`}
      if (owner) Object.assign(owner, { ptr: to, movedFrom: owner.movedFrom || from });
    }`,
};

export const rejectStrayMove = procedure('rejectStrayMove', { from: 'address' }, (w) =>
  w.fail('out-of-bounds', 'it moved a block from %p, where none starts', 'from'),
);

const settleMoves = procedure('settleMoves', {}, (w) => {
  const [from, align, size, usable] = ['movedFrom', 'align', 'size', 'usable'].map((name) => w.field(name));
  const mayLoseAlignment = makes(w.plan, 'alignedAlloc') && makes(w.plan, 'realloc');
  return code`
    ${w.eachBlock} {
      if (!${from}) continue;
      ${mayLoseAlignment && `${w.either('size_t', 'const')} align = ${align};`}
      ${mayLoseAlignment && `if (${w.either('(uintptr_t)', '')}${from} % align && align > ALIGNMENT) ${align} = ALIGNMENT; // A realloc lost it.`}
      ${from} = 0;
      ${usable} = ${size};
      ${placed(w)}
      ${mayLoseAlignment && `${align} = align;`}
      ${w.at('moved')}
      ${w.plan.has('usableSize') && `if (${usable} > ${size}) ${w.use(paint)}(block);`}
    }`;
});

const afterCall = procedure('afterCall', {}, (w) => {
  const interval = Math.ceil(w.plan.ops.length / SHORT_CASE);
  return code`
    ${refusesByAborting(w.plan) && `if (${w.either('has_aborted', 'hasAborted')}) ${w.use(pass)}("the allocator aborted, which is how it refuses");`}
    ${w.plan.mayMove && w.statements([[settleMoves]])}
    ${interval > 1 && `if (call.number % ${interval}) return;`}
    ${w.at('inspection')}`;
});

/** The statement that follows each of the case's calls, if anything is to be done there. */
export function endCall(w: Writer): string {
  const isNeeded = w.at('inspection') || refusesByAborting(w.plan) || w.plan.mayMove;
  return isNeeded ? w.statements([[afterCall]]) : '';
}
