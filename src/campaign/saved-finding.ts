import { dirname } from 'node:path';
import type { CaseFile } from '../corpus/case-format.js';
import type { Finding } from './diagnose.js';
import { caseFileFor, type SavedFinding, type Setting } from './verdict.js';

/** A finding from a case or trace that is already on disk. */
export function savedFinding(
  finding: Finding,
  setting: Setting,
  { file, saved }: { file?: string; saved?: CaseFile },
): SavedFinding {
  const now = caseFileFor(finding, setting, dirname(file ?? '.'));
  const identity = ({ target, options = {} }: CaseFile): string =>
    JSON.stringify([target, Object.entries(options).sort()]);
  const selfContained = saved?.target !== undefined && identity(saved) === identity(now);
  return {
    ...finding,
    spec: setting.spec,
    info: setting.info,
    saved: { ...saved, ...now, seed: saved?.seed },
    file,
    selfContained,
    foundAfterMs: 0,
    shrinkMs: 0,
  };
}
