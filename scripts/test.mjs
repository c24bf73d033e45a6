// `npm test`: sets the checkout up, then runs the tests on Node 24. Its arguments go to Vitest.
import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { OFFLINE_ENV } from './offline-env.mjs';
import { aptInstall, ensureFfmpeg, ensurePackages, findChromium, ROOT } from './setup.mjs';

ensurePackages();
const { binaries, problem } = await ensureFfmpeg();
const chromium = findChromium() ?? (aptInstall(['chromium']) ? findChromium() : undefined);
if (problem || !chromium) {
  console.error(problem ?? 'The browser tests need Chromium. Install it, or set CHROMIUM_BIN to its path.');
  process.exit(1);
}
await import('./build.mjs');

const env = {
  ...process.env,
  ...OFFLINE_ENV,
  PATH: join(ROOT, 'node_modules', '.bin') + delimiter + process.env.PATH,
  FFMPEG_BIN: binaries.ffmpeg,
  FFPROBE_BIN: binaries.ffprobe,
  CHROMIUM_BIN: chromium,
};
const args = ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)];
process.exit(spawnSync('node', args, { cwd: ROOT, stdio: 'inherit', env }).status ?? 1);
