import { InputError } from '../../../input-error.js';
import { complaint } from '../../native/tools.js';
import { isObject, isUnit } from '../../sources.js';
import { saysAlloc } from '../functions/interface.js';
import type { Project } from './project.js';

/** The likeliest reason why a project shows no allocator. */
export async function nothingFound(project: Project): Promise<InputError> {
  const { named, own, aside, request } = project;
  const files = [...named, ...own];
  const where = request.sources.map((source) => project.shown(source)).join(', ');
  if (files.length + aside.length === 0)
    return new InputError(
      `${where} holds no C or C++ files, and no Cargo.toml. Name the target's own file or folder.`,
    );
  for (const unit of named.filter(isUnit)) {
    const { ok, output } = await project.trial(unit);
    if (!ok)
      return complaint(
        `${project.shown(unit)} does not compile. Mend it, or pass what it needs (-I, -D, -std) with --cflags.`,
        output,
      );
  }
  const inObjects = files.filter(isObject).flatMap(project.objectNames);
  const inText = files.flatMap((file) => project.outline(file).functions);
  const unbuilt = inText.find(
    (each) =>
      saysAlloc(each.name) &&
      !inObjects.includes(each.name) &&
      !inText.some(({ name, body }) => name === each.name && body !== undefined),
  );
  const built = inObjects.find(saysAlloc);
  const advice =
    request.prefix !== undefined
      ? `No function that allocates starts with "${request.prefix}". Leave out --prefix to see what there is.`
      : built
        ? `It defines ${built}: name the header that declares it too${built.endsWith('malloc') ? `, or try --prefix ${built.slice(0, -'malloc'.length)}` : ''}.`
        : unbuilt
          ? `${unbuilt.name} is declared, but not defined: name the file that defines it too.`
          : `Looked for a function such as \`void *my_alloc(size_t)\` and for a C++ class${aside.length > 0 ? ', but not among tests, examples and dependencies' : ''}. Name the allocator's own files, or add glue: \`allocfuzz init --lang c\` writes an example.`;
  return new InputError(`No allocator was recognised in ${where}. ${advice}`);
}
