import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { ifPossible } from '../../../if-possible.js';

/** Replaces the text from `start` to `end` of a file. */
export interface Edit {
  readonly file: string;
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/**
 * A second view of the file system in which files can be changed, while the user's stay as they are. The folders above a
 * changed file are real, and all else in them is a link, so relative paths lead where they always did.
 */
export class Overlay {
  constructor(readonly root: string) {
    this.unfold('/');
  }

  /** Where the view has this absolute path. */
  pathOf(original: string): string {
    return join(this.root, original);
  }

  originalOf(path: string): string {
    return path.startsWith(`${this.root}/`) ? path.slice(this.root.length) : path;
  }

  /** Without a text, the file is absent from the view. */
  write(original: string, text: string | undefined): void {
    this.unfold(dirname(original));
    const path = this.pathOf(original);
    if (lstatSync(path, { throwIfNoEntry: false })) unlinkSync(path);
    if (text !== undefined) writeFileSync(path, text, { flag: 'wx' });
  }

  /** Each file that is named becomes its original with these edits. */
  edit(edits: readonly Edit[]): void {
    for (const file of new Set(edits.map((edit) => edit.file))) {
      const lastFirst = edits.filter((edit) => edit.file === file).sort((a, b) => b.start - a.start);
      let whole = readFileSync(file, 'utf8');
      for (const { start, end, text } of lastFirst) whole = whole.slice(0, start) + text + whole.slice(end);
      this.write(file, whole);
    }
  }

  private unfold(folder: string): void {
    if (folder !== '/') this.unfold(dirname(folder));
    // With a slash at its end, the path would name what the link leads to.
    const path = folder === '/' ? this.root : this.pathOf(folder);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) return;
    if (stats) unlinkSync(path);
    mkdirSync(path);
    // One may be allowed through a folder, such as /home, and not to list it.
    const names = ifPossible(() => readdirSync(folder)) ?? [];
    for (const name of names) symlinkSync(join(folder, name), join(path, name));
  }
}
