export { get, make } from "effect/RcMap"
