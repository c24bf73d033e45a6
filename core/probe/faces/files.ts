/**
 * What the face detector loads from its packages. Of LiteRT's four builds, this one runs on every Node from 20 on. Of the
 * two full-range models, the sparse one is quicker on a processor, and finds more of the small faces.
 */
export const DETECTOR_FILES = {
  library: '@litertjs/core/dist/index.js',
  loader: '@litertjs/core/wasm/litert_wasm_compat_internal.js',
  wasm: '@litertjs/core/wasm/litert_wasm_compat_internal.wasm',
  model: '@mediapipe/face_detection/face_detection_full_range_sparse.tflite',
} as const;
