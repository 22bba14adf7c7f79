import { Effect, Option, Predicate } from "effect"
import type { PolkadotError } from "../../Errors.js"
import type { Polkadot } from "../client.js"
import type { Call } from "../extrinsic.js"
import { newCall } from "../signing.js"
import { expecting } from "./expectation.js"
import type { Type } from "./fit.js"
import type { Shape } from "./shape.js"

/** `newCall` copies its arguments by decoding them, which loses what the calls among them expect. This puts those back. */
const keepCalls = (shape: Shape, given: unknown, copy: unknown): unknown => {
  if (shape === "call") return Predicate.hasProperty(given, "pallet") ? given : copy
  if (typeof shape !== "object") return copy
  if ("option" in shape && Option.isOption(given) && Option.isOption(copy)) {
    return Option.map(copy, (value) => keepCalls(shape.option, Option.getOrNull(given), value))
  }
  if (("list" in shape || "tuple" in shape) && Array.isArray(given) && Array.isArray(copy)) {
    return copy.map((item, index) => keepCalls("list" in shape ? shape.list : shape.tuple[index]!, given[index], item))
  }
  if ("fields" in shape && Predicate.isRecord(given) && Predicate.isRecord(copy)) {
    const fields = Object.entries(shape.fields)
    return Object.fromEntries(fields.map(([name, field]) => [name, keepCalls(field, given[name], copy[name])]))
  }
  return copy
}

export const bindCall =
  (pallet: string, name: string, type: Type) =>
  (args: unknown): Effect.Effect<Call, PolkadotError, Polkadot> =>
    Effect.suspend(() => {
      const given = expecting(Predicate.isRecord(args) ? { ...args } : (args ?? {}), type)
      return Effect.map(newCall(pallet, name, given as Record<string, unknown>), (call) => ({
        ...call,
        args: expecting(keepCalls(type.shape, given, call.args), type)
      }))
    })
