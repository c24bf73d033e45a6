#!/usr/bin/env node
import { Command } from 'commander';
import { ClipwrightError, SetupError } from '../functions/errors/errors.ts';
import manifest from '../package.json' with { type: 'json' };
import { addServe } from './commands/serve.ts';

const program = new Command('clipwright').description(manifest.description).version(manifest.version);
addServe(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SetupError || error instanceof ClipwrightError)) throw error;
  console.error(`clipwright: ${error.message}`);
  process.exitCode = 1;
}
