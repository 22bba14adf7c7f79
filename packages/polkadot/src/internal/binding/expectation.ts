import { Predicate } from "effect"
import { assertType, type Type } from "./fit.js"

// A call is encoded anew when it is signed, perhaps for a newer runtime. So a bound call's arguments carry the type
// that they were written for, and the codec compares it with its own each time.

const Expected = Symbol.for("@effect-web3/polkadot/Expected")

export const expecting = (args: unknown, type: Type): unknown =>
  Predicate.isRecord(args) ? Object.defineProperty(args, Expected, { value: type }) : args

/** Gives the value back, or throws a Mismatch if it was written for another type. */
export const meetExpectation = (value: unknown, actual: () => Type): unknown => {
  if (Predicate.hasProperty(value, Expected)) assertType(value[Expected] as Type, actual())
  return value
}
