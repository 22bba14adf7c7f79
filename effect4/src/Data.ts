export { Class, TaggedClass, TaggedError } from "effect/Data"
