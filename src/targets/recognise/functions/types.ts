/** A C type with its typedefs followed. */
export interface CType {
  /** The last word: `void`, `size_t`, or the tag of a struct. */
  readonly base: string;
  /** How many pointers or references lead to the base. */
  readonly depth: number;
  readonly isRecord: boolean;
}

export type Typedefs = ReadonlyMap<string, string>;

export function resolveType(spelled: string, typedefs: Typedefs): CType {
  const seen = new Set<string>();
  for (let type = spelled, depth = 0; ; ) {
    const base = type.match(/\w+/g)?.at(-1) ?? '';
    depth += type.replace(/[^*&]/g, '').length;
    const next = seen.has(base) ? undefined : typedefs.get(base);
    if (next === undefined) return { base, depth, isRecord: /\b(struct|union|class)\b/.test(type) };
    seen.add(base);
    type = next;
  }
}

/** A pointer to memory of no particular type. */
export function isRawPointer({ base, depth }: CType): boolean {
  return depth === 1 && /^(void|char|u?int8_t|u8|byte|uchar)$/i.test(base);
}

/** A type that is not known is one from the system's headers, such as `uint32_t`. */
export function isInteger({ base, depth, isRecord }: CType): boolean {
  return depth === 0 && !isRecord && !/^(void|float|double|)$/i.test(base);
}

export function isAsWideAsPointer(type: CType): boolean {
  return isInteger(type) && /^(u?intptr_t|size_t|long|u?int64_t)$/.test(type.base);
}
