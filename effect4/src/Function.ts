export { dual } from "effect/Function"
