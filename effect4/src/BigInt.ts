export { max, min, Order } from "effect/BigInt"
