import { readdirSync } from 'node:fs';
import { basename, dirname, normalize, relative, resolve, sep } from 'node:path';
import { remembered } from '../../../remembered.js';
import { readableName } from '../../demangle.js';
import { includeFolders } from '../../include-folders.js';
import { labFlags } from '../../native/lab.js';
import { objectSymbols } from '../../native/objects.js';
import { codeOf } from '../../native/prototypes.js';
import { isFile, isFolder, isHeader, isObject, isUnit, readSource } from '../../sources.js';
import { outlineOf as classOutlineOf } from '../cpp-class/outline.js';
import { type Outline, outlineOf } from '../outline.js';
import type { Glue, Request, Toolchain, TrialResult } from '../recognised.js';
import { type CompileCommands, type Flag, readCompileCommands } from './compile-commands.js';
import { standardOf } from './standard.js';
import { filesUnder, liesAside, nearestFirst } from './walk.js';

/** The files that a request names or holds in its folders, and what can be learnt about each. */
export class Project {
  readonly folders: readonly string[];
  /** The files that were named one by one. */
  readonly named: readonly string[];
  /** The files in the folders: the project's own, and those of its tests, examples and dependencies. */
  readonly own: readonly string[];
  readonly aside: readonly string[];
  readonly databases: readonly CompileCommands[];
  private readonly standards: readonly string[];

  constructor(
    readonly request: Request,
    readonly toolchain: Toolchain,
  ) {
    this.folders = request.sources.filter(isFolder);
    this.named = request.sources.filter((source) => !this.folders.includes(source));
    this.databases = this.folders.flatMap((folder) => readCompileCommands(folder) ?? []);
    this.standards = this.folders.flatMap((folder) => standardOf(folder) ?? []);
    const found = this.folders.flatMap((root) => {
      const files = filesUnder(root).filter((file) => !this.named.includes(file));
      const isBuilt = (file: string): boolean => this.databases.some(({ flags }) => flags.has(file));
      const [hasSources, hasCommands] = [files.some(isUnit), files.some(isBuilt)];
      // Objects beside sources were built from them, perhaps long ago.
      return files
        .filter((file) => !(hasSources && isObject(file)))
        .map((file) => ({
          file,
          isAside: liesAside(file, root) || (hasCommands && isUnit(file) && !isBuilt(file)),
        }));
    });
    this.own = [...new Set(found.filter(({ isAside }) => !isAside).map(({ file }) => file))];
    this.aside = [...new Set(found.map(({ file }) => file))].filter((file) => !this.own.includes(file));
  }

  readonly outline = remembered(
    (file: string): Outline => outlineOf(isObject(file) ? '' : readSource(file).toString()),
  );

  /** What an object or archive defines, by readable name. */
  readonly objectNames = remembered((file: string) => objectSymbols(file).map(readableName));

  /** A file and all that it includes, with the flags that make the compiler find the same headers. */
  private readonly closure = remembered((file: string): { files: string[]; flags: Flag[] } => {
    const files = new Set([file]);
    const listed = this.databases.flatMap(({ flags }) => flags.get(file) ?? []);
    const searched = [
      ...includeFolders(this.request.flags, this.request.directory),
      ...includeFolders(listed.flat(), '.'),
    ];
    const flags: Flag[] = [];
    for (const from of files) {
      for (const { name, isQuoted } of this.outline(from).includes) {
        const places = [...(isQuoted ? [dirname(from)] : []), ...searched].map((folder) =>
          resolve(folder, name),
        );
        const direct = places.find(isFile);
        const header = direct ?? this.headerCalled(name, from);
        if (header) files.add(header);
        // A header in angle brackets must not hide the system's own of that name.
        if (header && !direct)
          flags.push([isQuoted ? '-iquote' : '-idirafter', header.slice(0, -normalize(name).length - 1)]);
      }
    }
    return { files: [...files], flags: [...listed, ...flags] };
  });

  private headerCalled(name: string, from: string): string | undefined {
    const matches = (files: readonly string[]): string[] =>
      nearestFirst(
        files.filter((file) => file.endsWith(sep + normalize(name))),
        from,
      );
    return matches(this.named)[0] ?? matches(this.own)[0] ?? matches(this.aside)[0];
  }

  /** The file itself comes first. */
  withIncludes(file: string): string[] {
    return this.closure(file).files;
  }

  /** The flags to compile these files with. The user's come last, so that they win. */
  flagsFor(files: readonly string[]): string[] {
    const found = new Map(
      files.flatMap((file) => this.closure(file).flags).map((flag) => [flag.join(' '), flag]),
    );
    return [...this.standards, ...[...found.values()].flat(), ...this.request.flags];
  }

  defines(file: string, name: string): boolean {
    return this.outline(file).functions.some(
      (each) => each.name === name && each.body !== undefined && !each.isLocal,
    );
  }

  definesMember(file: string, owner: string, name: string): boolean {
    const { definitions } = classOutlineOf(new Map([[file, codeOf([file])]]));
    return definitions.some((each) => each.owner === owner && each.name === name);
  }

  isProgram(file: string): boolean {
    return isUnit(file) && this.defines(file, 'main');
  }

  /** Compiles a source, or glue that includes `files`, as the build would. */
  tryCompile(source: string | Glue, files: readonly string[]): Promise<TrialResult> {
    const code = codeOf(files.filter((file) => !isObject(file)));
    const beside = new Set(this.named.map(dirname));
    const flags = [
      ...labFlags(code),
      ...this.flagsFor(files),
      ...[...beside].flatMap((folder) => ['-idirafter', folder]),
    ];
    return this.toolchain.tryCompile({ source, flags, directory: this.request.directory });
  }

  readonly trial = remembered((unit: string) => this.tryCompile(unit, [unit]));

  /** Where a header may be that declares what an object or archive defines. */
  headersFor(object: string): string[] {
    const known = [...this.named, ...this.own].filter(isHeader);
    if (known.length > 0) return known;
    const folders = ['.', 'include', '../include']
      .map((folder) => resolve(dirname(object), folder))
      .filter(isFolder);
    return folders
      .flatMap((folder) =>
        readdirSync(folder)
          .sort()
          .filter(isHeader)
          .map((name) => resolve(folder, name)),
      )
      .filter(isFile);
  }

  /** A file's name for a report, which is the same wherever the run was started. */
  shown(file: string): string {
    const root = this.folders.find((folder) => file.startsWith(folder + sep));
    return root ? relative(root, file).replaceAll(sep, '/') : basename(file);
  }
}
