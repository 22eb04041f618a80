// Bundles the browser code into strings that the Worker serves.
import { writeFile } from 'node:fs/promises';

await writeFile(new URL('../worker/web/bundles.generated.ts', import.meta.url), 'export {};\n');
