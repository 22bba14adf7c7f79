import { type Effect, Schema, Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, collect, failOn, type Ipfs, multipartCall, rawCall, streamCall } from "./internal/client.js"
import type { Content } from "./internal/multipart.js"
import { field, object, text } from "./internal/shapes.js"

/** A block's CID and size. */
export interface Stat {
  readonly cid: string
  readonly size: number
}

const Stat = object({ cid: Schema.String, size: Schema.Number }, { cid: "Key" })

/** A block's bytes. */
export const get = (cid: string): Effect.Effect<Uint8Array, IpfsError, Ipfs> =>
  collect("block/get", rawCall("block/get", { args: [cid] }))

/** Stores one block, by default as `raw` with `sha2-256`, unpinned. */
export const put = <E = never, R = never>(
  content: Content<E, R>,
  options: {
    readonly codec?: string | undefined
    readonly hash?: string | undefined
    readonly pin?: boolean | undefined
  } = {}
): Effect.Effect<Stat, E | IpfsError, R | Ipfs> =>
  multipartCall("block/put", content, {
    options: { "cid-codec": options.codec, mhtype: options.hash, pin: options.pin },
    result: Stat
  })

/** A block's size. */
export const stat = (cid: string): Effect.Effect<Stat, IpfsError, Ipfs> =>
  call("block/stat", { args: [cid], result: Stat })

/** Removes a block that no pin holds. With `force`, a missing block is no error. */
export const remove = (
  cid: string,
  options?: { readonly force?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> =>
  Stream.runForEach(
    streamCall("block/rm", { args: [cid], options, result: field("Error", text) }),
    failOn("block/rm", (error) => error)
  )
