/** Masks the sizes and addresses in what a target printed. The line in `heap.c:57` stays. */
export function withoutFigures(text: string): string {
  return text.replace(/(\.[a-z+]+:\d+)|\(nil\)|-?\b(?:0x)?[\da-f]*\d[\da-f]*/gi, (_, line) => line ?? 'N');
}
