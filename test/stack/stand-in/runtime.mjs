// What a sandbox's process runs: it loads a bundle and calls its handler for each message.
import { pathToFileURL } from 'node:url';

const [file, exported] = process.env._HANDLER.split('.');
const loading = import(pathToFileURL(`${process.env.LAMBDA_TASK_ROOT}/${file}.mjs`));

process.on('disconnect', () => process.kill(0, 'SIGKILL'));
process.on('message', async ({ event, context, deadline }) => {
  try {
    const handler = (await loading)[exported];
    process.send({
      result: await handler(event, { ...context, getRemainingTimeInMillis: () => deadline - Date.now() }),
    });
  } catch (error) {
    process.send({ error: { errorType: error.name, errorMessage: error.message } });
  }
});
