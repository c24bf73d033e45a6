// `npm start`: sets the checkout up, then is `clipwright serve`. If ffmpeg is still missing, serve says how to get it.
import { ensureFfmpeg, ensurePackages } from './setup.mjs';

ensurePackages();
await ensureFfmpeg();
await import('./build.mjs');
process.argv.splice(2, 0, 'serve');
await import('../dist/cli.js');
