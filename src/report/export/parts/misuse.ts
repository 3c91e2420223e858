// What the deliberate misuses share. Each misuse itself is in ../operations.ts.
import { code, type Part, procedure } from '../writer.js';
import { endable, overlapping } from './blocks.js';
import { attempt, beginCall, pass } from './run.js';

export const victim: Part = {
  name: 'victim',
  c: () => 'static struct block victim; // The block that is misused.',
  ts: () => 'let victim: Block; // The block that is misused.',
};

export const chooseVictim: Part = {
  name: 'chooseVictim',
  c: (w) => code`
    static void choose_victim(const char *name) {
      const struct block *block = ${endable(w)};
      if (!block) ${w.use(pass)}("there is no block to misuse");
      ${w.use(victim)} = *block;
    }`,
  ts: (w) => code`
    function chooseVictim(name: string): void {
      ${w.use(victim)} = ${endable(w)} ?? ${w.use(pass)}('there is no block to misuse');
    }`,
};

export const requireUnowned = procedure(
  'requireUnowned',
  {},
  (w) =>
    `if (${w.use(overlapping)}(${w.either('&', '')}${w.use(victim)})) ${w.use(pass)}("the freed memory is in use again, so it cannot be misused");`,
);

export const expectError: Part = {
  name: 'expectError',
  c: (w) => code`
    // The misuse gives 1 if the allocator had its chance to notice, and neither stopped nor failed its check.
    static void expect_error(size_t (*misuse)(size_t), size_t offset) {
      ${w.use(beginCall)}("misuse", "");
      if (${w.use(attempt)}(misuse, offset)) fail("undetected-misuse", "the allocator raised no error");
    }`,
  ts: (w) => code`
    // The misuse gives true if the allocator had its chance to notice, and did not throw.
    function expectError(misuse: (offset: number) => boolean, offset: number): void {
      ${w.use(beginCall)}(misuse.name, '');
      if (${w.use(attempt)}(misuse, offset)) fail('undetected-misuse', 'the allocator raised no error');
    }`,
};
