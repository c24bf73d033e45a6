// Runs MediaPipe's BlazeFace model on LiteRT's WebAssembly build. Both are Google's, under Apache 2.0.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { ClipwrightError, systemCode } from '../../errors/errors.ts';
import { INTERRUPTED } from '../../errors/failures.ts';
import { DETECTOR_FILES } from './files.ts';

/** The model takes a square of RGB, with levels from -1 to 1. */
export const MODEL_PX = 192;

/** For each cell of a grid over the square: 16 numbers that start with a box, and the log of the odds that it is a face. */
export type ModelOutput = readonly [boxes: Float32Array, logits: Float32Array];

/** The thread holds about 150 MB, so it ends when it has had no work for this long. */
const IDLE_MS = 60_000;

/**
 * The thread's program. It is text, so that it needs no entry point of its own in each bundle. LiteRT expects the
 * globals of a web worker, which is one more reason for a thread.
 */
const PROGRAM = `
  const { parentPort, workerData: { library, loader, wasm, model } } = require('node:worker_threads');
  const { readFileSync } = require('node:fs');
  globalThis.self = globalThis;
  self.Module = { locateFile: () => wasm };
  self.importScripts = (path) => {
    self.ModuleFactory = new Function('require', '__dirname', readFileSync(path, 'utf8') + ';return ModuleFactory')(require, '');
  };
  // It reports its progress, and that there is no GPU. Failures are thrown.
  for (const level of ['log', 'info', 'warn', 'error']) console[level] = () => {};
  import(library).then(async ({ loadLiteRt, loadAndCompile, Tensor }) => {
    await loadLiteRt(loader);
    const compiled = await loadAndCompile(new Uint8Array(readFileSync(model)), { accelerator: 'wasm' });
    for await (const [pixels] of require('node:events').on(parentPort, 'message')) {
      const input = new Tensor(pixels, [1, ${MODEL_PX}, ${MODEL_PX}, 3]);
      const outputs = await compiled.run(input);
      parentPort.postMessage(outputs.map((output) => output.toTypedArray()));
      for (const tensor of [input, ...outputs]) tensor.delete();
    }
  }).catch((error) => process.nextTick(() => { throw error; }));`;

interface Thread {
  readonly worker: Worker;
  /** Answers come in the order of the questions. */
  readonly waiting: { resolve(output: ModelOutput): void; reject(error: unknown): void }[];
  idle?: NodeJS.Timeout;
}

let running: Thread | undefined;

function startThread(): Thread {
  const { resolve } = createRequire(import.meta.url);
  const paths = Object.fromEntries(Object.entries(DETECTOR_FILES).map(([role, file]) => [role, resolve(file)]));
  const workerData = { ...paths, library: pathToFileURL(resolve(DETECTOR_FILES.library)).href };
  const worker = new Worker(PROGRAM, { eval: true, execArgv: [], workerData });
  const thread: Thread = { worker, waiting: [] };
  const end = (error?: unknown): void => {
    if (running === thread) running = undefined;
    for (const { reject } of thread.waiting.splice(0)) reject(error ?? new Error('The thread ended'));
    void worker.terminate();
  };
  worker.on('error', end).on('exit', () => end());
  worker.on('message', (output: ModelOutput) => {
    thread.waiting.shift()?.resolve(output);
    if (thread.waiting.length > 0) return;
    worker.unref();
    thread.idle = setTimeout(end, IDLE_MS).unref();
  });
  return thread;
}

/** One thread serves all jobs. It takes `pixels` over. */
export async function runModel(pixels: Float32Array<ArrayBuffer>): Promise<ModelOutput> {
  try {
    running ??= startThread();
    const { worker, waiting, idle } = running;
    clearTimeout(idle);
    worker.ref();
    worker.postMessage(pixels, [pixels.buffer]);
    return await new Promise((resolve, reject) => waiting.push({ resolve, reject }));
  } catch (error) {
    // The machine had no thread or no memory to spare.
    if (systemCode(error)?.startsWith('ERR_WORKER_')) throw ClipwrightError.from(INTERRUPTED, error);
    const advice = "Install Clipwright's dependencies again, or set autoCrop to 'steady'.";
    throw new ClipwrightError('internal', `The face detector could not be loaded. ${advice}`, error);
  }
}
