import { type Effect, Schema, type Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs, streamCall } from "./internal/client.js"
import { contentPath, field, object, text } from "./internal/shapes.js"

/** Content that garbage collection leaves alone. */
export interface Pin {
  readonly cid: string
  /** `"recursive"`, `"direct"`, or text that starts with `"indirect"`. */
  readonly type: string
  readonly name: string
}

const Pinned = field("Pins", Schema.headOrElse(Schema.Array(Schema.String)))

/** Fetches and pins content, by default with all that it links to, and gives its CID. */
export const add = (
  path: string,
  options?: { readonly recursive?: boolean | undefined; readonly name?: string | undefined }
): Effect.Effect<string, IpfsError, Ipfs> => call("pin/add", { args: [contentPath(path)], options, result: Pinned })

/** Removes a pin, and gives its CID. */
export const remove = (
  path: string,
  options?: { readonly recursive?: boolean | undefined }
): Effect.Effect<string, IpfsError, Ipfs> => call("pin/rm", { args: [contentPath(path)], options, result: Pinned })

/** The pins of a type (default: all), or the pin of one `path`, which fails if there is none. */
export const list = (
  options: {
    readonly path?: string | undefined
    readonly type?: "recursive" | "direct" | "indirect" | "all" | undefined
  } = {}
): Stream.Stream<Pin, IpfsError, Ipfs> =>
  streamCall("pin/ls", {
    args: [options.path && contentPath(options.path)],
    options: { type: options.type, stream: true, names: true },
    result: object({ cid: Schema.String, type: Schema.String, name: text })
  })
