export { get, make, type Ref, set } from "effect/Ref"
