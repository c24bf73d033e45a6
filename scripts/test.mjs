// `npm test`: sets the checkout up, then runs the tests on Node 24. Its arguments go to Vitest.
import { runOffline } from './run-offline.mjs';
import { aptInstall, ensureFfmpeg, ensurePackages, findChromium } from './setup.mjs';

ensurePackages();
const { binaries, problem } = await ensureFfmpeg();
const chromium = findChromium() ?? (aptInstall(['chromium']) ? findChromium() : undefined);
if (problem || !chromium) {
  console.error(problem ?? 'The browser tests need Chromium. Install it, or set CHROMIUM_BIN to its path.');
  process.exit(1);
}
await import('./build.mjs');

runOffline(['node_modules/vitest/vitest.mjs', 'run'], {
  FFMPEG_BIN: binaries.ffmpeg,
  FFPROBE_BIN: binaries.ffprobe,
  CHROMIUM_BIN: chromium,
});
