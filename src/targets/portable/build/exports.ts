/** The variables of runtime/libc.c that the host uses. */
export const RESULT_EXPORT = 'allocfuzz_result';
export const VISITOR_EXPORT = 'allocfuzz_visitor';

export function addressOf(exports: WebAssembly.Exports, variable: string): number {
  return Number((exports[variable] as WebAssembly.Global).value);
}
