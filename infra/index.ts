// `clipwright/cdk`: the construct, for a CDK app of your own.
export { Clipwright } from './clipwright.ts';
export type { CacheKeyProps, ClipwrightProps, FfmpegProps, TranscoderProps } from './props.ts';
