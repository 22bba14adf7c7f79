export { equals } from "effect/Equal"
