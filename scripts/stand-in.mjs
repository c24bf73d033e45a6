// `npm run stand-in`: sets the checkout up, then runs the synthesised stack on this machine.
import { runOffline } from './run-offline.mjs';
import { ensureFfmpeg, ensurePackages } from './setup.mjs';

ensurePackages();
await ensureFfmpeg();
runOffline(['test/stack/stand-in/main.ts']);
