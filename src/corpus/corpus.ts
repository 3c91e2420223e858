import { createHash } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { parseEditedJson } from '../edited-json.js';
import { InputError } from '../input-error.js';
import type { Case } from '../model/operation.js';
import { resolveSource } from '../targets/sources.js';
import { type CaseFile, caseOf, formatCaseFile, formatFor, saveHeap, saveOps } from './case-format.js';
import { readText } from './read-text.js';
import { writeAtomically } from './write-atomically.js';

const SEEDS_FOLDER = 'seeds';
/** The cases, and the traces that their file names give away. */
export const INPUT_FILE_NAME = /\.(json|rep|mtrace|trace|valgrind)$/;
const MOST_SEEDS = 64;
const LONGEST_SEED = 100;

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** A target's name as one harmless file name. Names that had to change keep apart by a digest. */
function safeFileName(name: string): string {
  const safe = name
    .replace(/[^\p{L}\p{N}._+-]+/gu, '-')
    .replace(/^[.-]+|[.-]+$/g, '')
    .slice(0, 60);
  return safe === name && name !== SEEDS_FOLDER ? name : `${safe || 'target'}-${digest(name).slice(0, 6)}`;
}

/** The case files under a folder, in a fixed order. Seeds are not failures, and are left out. */
export function caseFilesIn(folder: string, pattern = /\.json$/): string[] {
  const names = readdirSync(folder).filter((name) => !name.startsWith('.') && name !== 'node_modules');
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
      return name === SEEDS_FOLDER ? [] : caseFilesIn(path, pattern);
    return pattern.test(name) ? [path] : [];
  });
}

/** Somewhere to keep a failing case. */
export interface CaseStore {
  /** Paths in the case are relative to this. */
  readonly folder: string;
  /** Gives the file's path. */
  save(saved: CaseFile): string;
}

export function singleFile(file: string): CaseStore {
  const save = (saved: CaseFile): string => {
    writeAtomically(file, formatCaseFile(saved));
    return file;
  };
  return { folder: dirname(file), save };
}

export async function readCaseFile(file: string): Promise<CaseFile> {
  // Imported here, as its validator is slow to load and most runs have no case to read.
  const { parseCaseFile } = await import('./case-schema.js');
  return parseCaseFile(readText(file), file);
}

/** How a case file in `folder` refers to this path. */
export function pathField(path: string, folder: string): string {
  return relative(folder, path).split(sep).join('/');
}

/** How a case file in `folder` refers to these sources. */
export function targetField(sources: readonly string[] | undefined, folder: string): CaseFile['target'] {
  const paths = sources?.map((source) => (isAbsolute(source) ? pathField(source, folder) : source));
  return paths?.length === 1 ? paths[0] : paths;
}

/** The sources that a case file refers to. */
export function sourcesOf({ target }: CaseFile, file: string | undefined): string[] | undefined {
  try {
    return target === undefined
      ? undefined
      : [target].flat().map((source) => resolveSource(source, resolve(dirname(file ?? '.'))));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `${file ?? 'The case'}: ${error.message} Or name a target with --target, or the "target" option.`,
    );
  }
}

function identityOf({ target, options, heap, ops }: CaseFile): string {
  return JSON.stringify([target, options, heap, ops]);
}

function holdsCase(file: string, saved: CaseFile): boolean {
  try {
    return identityOf(parseEditedJson(readText(file), file) as CaseFile) === identityOf(saved);
  } catch {
    // Damaged, perhaps by a merge. It is for its owner to mend, so the case gets another name.
    return false;
  }
}

/** Where the relative paths in a case's compiler flags start, if it says. */
export function directoryOf({ directory }: CaseFile, file: string | undefined): string | undefined {
  const folder = directory === undefined ? undefined : resolve(dirname(file ?? '.'), directory);
  // A case that was copied elsewhere may still be replayed with --target.
  return folder && existsSync(folder) ? folder : undefined;
}

/** One target's folder in a corpus: its shrunk failures, and in seeds/ the cases that reached new code. */
export class TargetCorpus implements CaseStore {
  readonly folder: string;

  constructor(root: string, targetName: string) {
    if (existsSync(root) && statSync(root).isFile()) {
      throw new InputError(`The corpus, ${root}, is a file. Name a folder with --corpus.`);
    }
    this.folder = join(root, safeFileName(targetName));
  }

  failureFiles(): string[] {
    return existsSync(this.folder) ? caseFilesIn(this.folder) : [];
  }

  /** Saves a failure under a name made from its content, and gives the path. No file is ever overwritten. */
  save(saved: CaseFile): string {
    const hash = digest(identityOf(saved));
    for (let digits = 8; ; digits += 4) {
      const file = join(
        this.folder,
        `${saved.violation?.kind}-${hash.slice(0, digits).padEnd(digits, '0')}.json`,
      );
      if (!existsSync(file)) writeAtomically(file, formatCaseFile(saved));
      else if (!holdsCase(file, saved)) continue;
      return file;
    }
  }

  async seeds(): Promise<Case[]> {
    const seeds: Case[] = [];
    for (const file of this.seedFiles()) {
      try {
        seeds.push(caseOf(await readCaseFile(file)));
      } catch (error) {
        // Another campaign may have retired it just now.
        if (existsSync(file)) throw error;
      }
    }
    return seeds;
  }

  /** Keeps the latest of these. With `replace`, they take the place of the old seeds, which they include. */
  saveSeeds(useful: readonly Case[], replace: boolean): void {
    const old = this.seedFiles();
    const room = replace ? MOST_SEEDS : MOST_SEEDS - old.length;
    const kept = new Set<string>();
    for (const seed of useful
      .filter(({ ops }) => ops.length <= LONGEST_SEED)
      .reverse()
      .slice(0, Math.max(0, room))) {
      const content = formatCaseFile({
        format: formatFor(seed),
        heap: saveHeap(seed.heap),
        ops: saveOps(seed),
      });
      const file = join(this.folder, SEEDS_FOLDER, `seed-${digest(content).slice(0, 12)}.json`);
      if (!existsSync(file)) writeAtomically(file, content);
      kept.add(file);
    }
    const retired = replace
      ? old.filter((file) => !kept.has(file) && /seed-[\da-f]{12}\.json$/.test(file))
      : [];
    for (const file of retired.slice(MOST_SEEDS - kept.size)) rmSync(file, { force: true });
  }

  private seedFiles(): string[] {
    const folder = join(this.folder, SEEDS_FOLDER);
    return existsSync(folder) ? caseFilesIn(folder) : [];
  }
}
