// `npm run bench`: sets the checkout up, then runs the benchmark.
import { runOffline } from './run-offline.mjs';
import { ensureFfmpeg, ensurePackages } from './setup.mjs';

ensurePackages();
await ensureFfmpeg();
await import('./build.mjs');
runOffline(['test/bench/main.ts']);
