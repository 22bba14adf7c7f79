export { make, updateAndGetEffect } from "effect/SynchronizedRef"
