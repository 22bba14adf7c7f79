export { capitalize } from "effect/String"
