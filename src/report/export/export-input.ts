import type { Case } from '../../model/operation.js';
import type { ResolvedDeclarations, Subject } from '../../model/subject.js';
import type { Violation } from '../../model/violation.js';
import type { Entries } from '../../targets/native/entries.js';
import type { LabHeap } from '../../targets/native/lab.js';
import type { Recipe } from '../../targets/native/recipe.js';
import type { Glue } from '../../targets/recognise/recognised.js';
import type { Binary } from '../../targets/wasm/binary.js';
import type { EntryPoints } from '../../targets/wasm/entry-points.js';

/** Where a target's code is. Paths are absolute. */
export type TargetCode =
  | { readonly type: 'module'; readonly file: string }
  | { readonly type: 'reference'; readonly name: string }
  | { readonly type: 'wasm'; readonly file: string; readonly prefix?: string }
  | { readonly type: 'native'; readonly recipe: Recipe; readonly prefix?: string };

/** What a C reproducer must know of the code that it is linked with. */
export interface Library extends Entries {
  readonly labHeap: LabHeap;
  /** Absent if the build failed. */
  readonly imports?: readonly string[];
  readonly exports?: ReadonlySet<string>;
  /** It is C++ that may refuse by throwing `std::bad_alloc`. */
  readonly mayThrow: boolean;
  /** It needs the C++ library. */
  readonly usesCpp?: boolean;
  /** The user's sources and headers, and their text without comments. */
  readonly files: readonly string[];
  readonly code: string;
  /** What was compiled in the end, with the glue, if any, as its last source. Absent if the build failed. */
  readonly recipe?: Recipe;
  readonly glue?: Glue;
}

/** What a TypeScript reproducer must know of the `.wasm` file that it loads. */
export interface WasmModule {
  readonly type: 'wasm';
  readonly file: string;
  readonly entryPoints: EntryPoints;
  readonly binary: Binary;
  /** The lowest address for the arena around a heap that the module is handed. */
  readonly arenaStart: number;
}

export interface ExportInput {
  readonly case: Case;
  /** What the case shows, or once showed. Without one, the reproducer makes every check that needs no verdict. */
  readonly violation?: Pick<Violation, 'kind' | 'message' | 'probe' | 'promisedGap'>;
  readonly target: Pick<Subject, 'name' | 'heapSource'> & {
    readonly declarations: Omit<ResolvedDeclarations, 'guaranteedFit'>;
    /** The optional methods that it has; undefined if it could not be run. */
    readonly methods?: readonly string[];
    readonly code?: TargetCode;
  };
  /** The absolute path that the reproducer will have. The paths in it start from there. */
  readonly file: string;
}

export interface Exported {
  readonly text: string;
  /** What the user should know: what was left out, or assumed. */
  readonly notes: readonly string[];
}
