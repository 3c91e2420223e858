import * as z from 'zod/mini';
import type { CaseFile } from '../../corpus/case-format.js';
import { InputError } from '../../input-error.js';
import { FIGURES } from '../../model/inspection.js';
import type { ExportInput } from '../../report/export/export-input.js';

const amount = z.number().check(z.nonnegative());

const details = z.object({
  promisedGap: z.optional(amount),
  probe: z.optional(
    z.discriminatedUnion('type', [
      z.object({ type: z.literal('largest-free'), size: amount }),
      z.object({ type: z.literal('figure'), figure: z.enum(FIGURES) }),
      z.object({ type: z.literal('capacity'), size: amount, held: z.optional(z.array(amount)) }),
      z.object({
        type: z.literal('refill'),
        size: amount,
        counts: z.array(amount).check(z.minLength(2)),
        repeatsCase: z.optional(z.literal(true)),
      }),
      z.object({ type: z.literal('footprint'), limit: amount }),
      z.object({
        type: z.literal('cycle'),
        cycles: amount,
        grown: z.optional(amount),
        room: z.optional(z.object({ size: amount, left: amount, atFirst: amount })),
      }),
    ]),
  ),
});

/** Replay never reads these details, so they are checked only here, where they are about to become code. */
export function savedViolation({ violation }: CaseFile, file: string): ExportInput['violation'] {
  if (!violation) return undefined;
  const { data, error } = details.safeParse(violation);
  if (data) return { kind: violation.kind, message: violation.message, ...data };
  throw new InputError(
    `${file}: violation.${error.issues[0].path.join('.')} is not valid. Correct or delete it.`,
  );
}
