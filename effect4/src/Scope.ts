export {
  addFinalizer,
  type Closeable as CloseableScope,
  close,
  fork,
  make,
  provide as extend,
  Scope
} from "effect/Scope"
