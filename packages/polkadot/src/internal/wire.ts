import { Hex } from "@effect-web3/primitives"
import { type Option, Schema } from "effect"
import { type Request, remote } from "./client.js"

/** The block to read at. By default, the best. */
export const at = Schema.optionalElement(Hex.Schema)

export const hexes = Schema.Array(Hex.Schema)

export const optional = <A, I>(schema: Schema.Schema<A, I>): Schema.Schema<Option.Option<A>, I | null> =>
  Schema.OptionFromNullOr(schema)

export const maybeHex = optional(Hex.Schema)

/** A result whose shape differs between nodes. */
export const loose = Schema.Record({ key: Schema.String, value: Schema.Unknown })

/** A method without parameters. */
export const ask = <A, I>(method: string, result: Schema.Schema<A, I>): Request<A> =>
  remote(method, { params: Schema.Tuple(), result })()
