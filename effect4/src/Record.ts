export { getSomes, map } from "effect/Record"
