// The detector's packages hold 50 MB of builds and models, of which the transcoder gets the 10 MB that it loads.
import { cpSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DETECTOR_FILES } from '../core/probe/faces/files.ts';
import { folderOf } from './image-library.ts';

const RUNTIME = '@litertjs/core';
/** The runtime imports it. */
const RUNTIME_PART = '@litertjs/wasm-utils';
const FILES = [
  ...Object.values(DETECTOR_FILES),
  `${RUNTIME}/package.json`,
  `${RUNTIME_PART}/package.json`,
  `${RUNTIME_PART}/dist/index.js`,
];

/** Copies those files into a bundle's `node_modules`, and returns how many bytes they are. */
export function copyFaceDetector(packageRoot: string, bundleFolder: string): number {
  let sizeBytes = 0;
  for (const file of FILES) {
    const [scope, own, ...path] = file.split('/');
    const name = `${scope}/${own}`;
    const from = join(folderOf(name, name === RUNTIME_PART ? folderOf(RUNTIME, packageRoot) : packageRoot), ...path);
    cpSync(from, join(bundleFolder, 'node_modules', file), { dereference: true });
    sizeBytes += statSync(from).size;
  }
  return sizeBytes;
}
