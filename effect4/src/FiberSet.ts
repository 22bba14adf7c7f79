export { addUnsafe as unsafeAdd, type FiberSet, make, makeRuntime, run } from "effect/FiberSet"
