import type { Command } from 'commander';

async function list(flags: { json?: boolean }): Promise<void> {
  const { references } = await import('../allocators/index.js');
  const rows = references.map(({ target, summary }) => ({ name: String(target.name), summary }));
  const width = Math.max(...rows.map(({ name }) => name.length));
  if (flags.json) console.log(JSON.stringify({ references: rows }));
  else for (const { name, summary } of rows) console.log(`${name.padEnd(width)}  ${summary}`);
}

export function register(program: Command): void {
  program
    .command('list')
    .description('name the reference allocators')
    .option('--json', 'print JSON and nothing else')
    .action(list);
}
