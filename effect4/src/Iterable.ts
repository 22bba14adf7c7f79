export { some } from "effect/Iterable"
