import { Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, failOn, type Ipfs } from "./internal/client.js"
import { object, text } from "./internal/shapes.js"

/** A row of the multibase, multicodec or multihash table. */
export interface Code {
  readonly code: number
  readonly name: string
}

const table = (command: string) =>
  call(command, { result: Schema.Array(object({ code: Schema.Number, name: Schema.String })) })

/** The multibase encodings that the node knows. */
export const bases: Effect.Effect<ReadonlyArray<Code>, IpfsError, Ipfs> = table("cid/bases")

/** The codecs that the node knows. */
export const codecs: Effect.Effect<ReadonlyArray<Code>, IpfsError, Ipfs> = table("cid/codecs")

/** The hash functions that the node knows. */
export const hashes: Effect.Effect<ReadonlyArray<Code>, IpfsError, Ipfs> = table("cid/hashes")

const convert = (command: string, cid: string, options?: Record<string, string | number | undefined>) =>
  call(command, { args: [cid], options, result: object({ formatted: Schema.String, errorMsg: text }) }).pipe(
    Effect.tap(failOn(command, ({ errorMsg }) => errorMsg)),
    Effect.map(({ formatted }) => formatted)
  )

/** A CID as version 1 in base32. */
export const base32 = (cid: string): Effect.Effect<string, IpfsError, Ipfs> => convert("cid/base32", cid)

/** A CID in another version, base or codec, or its parts by a `template` such as `"%c"`. */
export const format = (
  cid: string,
  options: {
    readonly version?: 0 | 1 | undefined
    readonly base?: string | undefined
    readonly codec?: string | undefined
    readonly template?: string | undefined
  } = {}
): Effect.Effect<string, IpfsError, Ipfs> =>
  convert("cid/format", cid, { v: options.version, b: options.base, mc: options.codec, f: options.template })
