import { dirname } from 'node:path';
import type { CaseFile } from '../corpus/case-format.js';
import type { Diagnosis } from './diagnose.js';
import { caseFileFor, type Finding, type Verdict } from './verdict.js';

/** A finding from a case or trace that is already on disk. */
export function savedFinding(
  diagnosis: Diagnosis,
  verdict: Verdict,
  { file, saved }: { file?: string; saved?: CaseFile },
): Finding {
  const now = caseFileFor(diagnosis, verdict, dirname(file ?? '.'));
  const setting = ({ target, options = {} }: CaseFile): string =>
    JSON.stringify([target, Object.entries(options).sort()]);
  const selfContained = saved?.target !== undefined && setting(saved) === setting(now);
  return {
    ...diagnosis,
    saved: { ...saved, ...now, seed: saved?.seed },
    file,
    selfContained,
    foundAfterMs: 0,
    shrinkMs: 0,
  };
}
