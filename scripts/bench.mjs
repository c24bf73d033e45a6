// `npm run bench`: sets the checkout up, then runs the benchmark on Node 24.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { OFFLINE_ENV } from './offline-env.mjs';
import { ensureFfmpeg, ensurePackages, ROOT } from './setup.mjs';

ensurePackages();
await ensureFfmpeg();
await import('./build.mjs');

const options = { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...OFFLINE_ENV } };
const node = join(ROOT, 'node_modules', '.bin', 'node');
process.exit(spawnSync(node, ['test/bench/main.ts', ...process.argv.slice(2)], options).status ?? 1);
