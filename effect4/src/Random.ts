export { next, nextBetween as nextRange } from "effect/Random"
