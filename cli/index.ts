// The package's main entry: the config's types and the embeddable server.
export type { Answer, FinishedFile, HookContext, Hooks, Outcome, ViewerRequest } from '../functions/config/hooks.ts';
export { loadConfig } from '../functions/config/load.ts';
export type { Config } from '../functions/config/schema.ts';
export { type ErrorCode, type Failure, SetupError } from '../functions/errors/errors.ts';
export type { Status } from '../functions/gateway/gateway.ts';
export type { Logger } from '../functions/telemetry/logger.ts';
export type { MetricDefinition, Metrics } from '../functions/telemetry/metrics.ts';
export type { RawFlag } from '../functions/url/component.ts';
export type { OriginalPath } from '../functions/url/readings.ts';
export { createServer, type Listening, type ListenOptions, type Server, type ServerOptions } from './server/server.ts';
