import { Effect, Exit, Schema, Stream } from "effect"
import { IpfsError } from "./IpfsError.js"
import {
  call,
  collect,
  decoder,
  failOn,
  type Ipfs,
  multipartCall,
  parseJson,
  rawCall,
  streamCall
} from "./internal/client.js"
import { toJson, wouldRound } from "./internal/json.js"
import type { Content } from "./internal/multipart.js"
import { contentPath, count, field, link, object, orElse, text } from "./internal/shapes.js"

/** How a node is stored. The defaults are `dag-cbor`, `sha2-256` and no pin. */
export interface PutOptions {
  readonly storeCodec?: string | undefined
  readonly hash?: string | undefined
  readonly pin?: boolean | undefined
}

/** Stores a node that is already encoded in `codec`, and gives its CID. */
export const putEncoded = <E = never, R = never>(
  content: Content<E, R>,
  codec: string,
  options: PutOptions = {}
): Effect.Effect<string, E | IpfsError, R | Ipfs> =>
  multipartCall("dag/put", content, {
    options: { "input-codec": codec, "store-codec": options.storeCodec, hash: options.hash, pin: options.pin },
    result: field("Cid", link)
  })

/** Stores a JSON value, and gives its CID. A link is `{ "/": cid }`, and bytes are `{ "/": { bytes: base64 } }`. */
export const put = (value: unknown, options?: PutOptions): Effect.Effect<string, IpfsError, Ipfs> =>
  Effect.flatMap(Exit.fromEither(toJson("dag/put", value)), (json) => putEncoded(json, "dag-json", options))

/** A node, or a part of one, encoded in `codec`. This keeps integers above 2^53 exact. */
export const getEncoded = (path: string, codec: string): Effect.Effect<Uint8Array, IpfsError, Ipfs> =>
  collect("dag/get", rawCall("dag/get", { args: [contentPath(path)], options: { "output-codec": codec } }))

/** A node, or a part of one (`<cid>/a/0`), as JSON, decoded with the Schema if one is given. */
export const get = <A = unknown, I = unknown>(
  path: string,
  schema?: Schema.Schema<A, I>
): Effect.Effect<A, IpfsError, Ipfs> =>
  // Read as bytes, since a user's value may look like one of Kubo's error lines.
  getEncoded(path, "dag-json").pipe(
    Effect.map((bytes) => new TextDecoder().decode(bytes)),
    Effect.filterOrFail(
      (text) => !wouldRound(text),
      () =>
        new IpfsError({
          reason: "InvalidResponse",
          command: "dag/get",
          detail: "it has an integer that a number cannot hold. Read it with Dag.getEncoded"
        })
    ),
    Effect.flatMap((text) => Exit.fromEither(parseJson("dag/get", text))),
    Effect.flatMap((value) => (schema ? decoder("dag/get", schema)(value) : Effect.succeed(value as A)))
  )

/** The block that a path ends in, and the rest of the path inside it. */
export const resolve = (
  path: string
): Effect.Effect<{ readonly cid: string; readonly remainder: string }, IpfsError, Ipfs> =>
  call("dag/resolve", {
    args: [contentPath(path)],
    result: object({ cid: link, remainder: text }, { remainder: "RemPath" })
  })

/** The number and total size of the distinct blocks of a DAG. */
export const stat = (
  path: string
): Effect.Effect<{ readonly blocks: number; readonly size: number }, IpfsError, Ipfs> =>
  call("dag/stat", {
    args: [contentPath(path)],
    options: { progress: false },
    result: object({ blocks: Schema.Number, size: count }, { blocks: "UniqueBlocks", size: "TotalSize" })
  })

/** A whole DAG as a CAR file. */
export const exportCar = (cid: string): Stream.Stream<Uint8Array, IpfsError, Ipfs> =>
  rawCall("dag/export", { args: [contentPath(cid)] })

/** What a CAR file held. */
export interface Imported {
  /** Those that were pinned: none with `pinRoots: false`. */
  readonly roots: ReadonlyArray<string>
  readonly blocks: number
  readonly size: number
}

const ImportEvent = object({
  root: orElse(object({ cid: link, pinErrorMsg: text }), undefined),
  stats: orElse(object({ blocks: count, size: count }, { blocks: "BlockCount", size: "BlockBytesCount" }), undefined)
})

/** Stores the blocks of a CAR file, and pins its roots unless told not to. A root that cannot be pinned fails it. */
export const importCar = <E = never, R = never>(
  content: Content<E, R>,
  options?: { readonly pinRoots?: boolean | undefined }
): Effect.Effect<Imported, E | IpfsError, R | Ipfs> =>
  Effect.gen(function* () {
    const events = yield* streamCall("dag/import", {
      parts: Stream.succeed({ path: "", content }),
      options: { "pin-roots": options?.pinRoots, stats: true },
      result: ImportEvent
    }).pipe(
      Stream.tap(failOn("dag/import", ({ root }) => root?.pinErrorMsg)),
      Stream.runCollect,
      Effect.map((events) => [...events])
    )
    const stats = events.at(-1)?.stats
    return stats === undefined
      ? yield* new IpfsError({
          reason: "Incomplete",
          command: "dag/import",
          detail: "the answer ended before the totals"
        })
      : { roots: events.flatMap(({ root }) => (root ? [root.cid] : [])), ...stats }
  })
