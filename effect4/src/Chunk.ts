export { empty, fromArrayUnsafe as unsafeFromArray, of } from "effect/Chunk"
