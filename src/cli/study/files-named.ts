import { join } from "node:path";

/** Enough for a project, and a bound on the time taken in a home folder. */
const [MOST_DEPTH, MOST_FOLDERS] = [3, 2000];

function entriesOf(folder: string): Deno.DirEntry[] {
  try {
    return [...Deno.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
  } catch {
    return [];
  }
}

/** The paths of that name in and below some folders, nearest first. */
export function* filesNamed(file: string, roots: readonly string[]): Generator<string> {
  const queue = [...new Set(roots)].map((folder) => ({ folder, depth: 0 }));
  for (const { folder, depth } of queue) {
    for (const { name, isDirectory } of entriesOf(folder)) {
      if (!isDirectory && name === file) yield join(folder, name);
      const enter = isDirectory && depth < MOST_DEPTH && !/^(\.|node_modules$)/.test(name);
      if (enter && queue.length < MOST_FOLDERS) queue.push({ folder: join(folder, name), depth: depth + 1 });
    }
  }
}
