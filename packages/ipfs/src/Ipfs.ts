import { Config, type ConfigError, type Duration, Effect, Layer, Redacted, Schema, Stream } from "effect"
import { IpfsError } from "./IpfsError.js"
import { call, collect, failOn, Ipfs, make, rawCall, streamCall } from "./internal/client.js"
import type { Options } from "./internal/endpoint.js"
import { contentPath, count, enumeration, field, list, nanoseconds, object, text, texts } from "./internal/shapes.js"

export { type Added, type AddOptions, add, type Progress } from "./internal/add.js"
export {
  call,
  type Decoding,
  Ipfs,
  make,
  multipartCall,
  type Request,
  rawCall,
  streamCall,
  type Upload
} from "./internal/client.js"
export { type Directory, directory, files } from "./internal/directory.js"
export type { Options } from "./internal/endpoint.js"
export type { Content, Part } from "./internal/multipart.js"

/** A Kubo node, by default at `http://localhost:5001`. */
export const layer = (options?: string | Redacted.Redacted | Options): Layer.Layer<Ipfs, IpfsError> =>
  Layer.scoped(Ipfs, make(options))

/** From `IPFS_API_URL`, which may hold Basic auth, and an optional bearer `IPFS_TOKEN`. */
export const layerConfig: Layer.Layer<Ipfs, IpfsError | ConfigError.ConfigError> = Layer.scoped(
  Ipfs,
  Effect.gen(function* () {
    const url = yield* Config.string("IPFS_API_URL")
    const token = yield* Config.withDefault(Config.redacted("IPFS_TOKEN"), Redacted.make(""))
    return yield* make({ url, auth: Redacted.value(token).trim() === "" ? undefined : { token } })
  })
)

/** A part of a file, in bytes. */
export interface Range {
  readonly offset?: number | undefined
  readonly length?: number | undefined
}

/** A file's bytes, by CID, path or `ipfs://` URL. The Stream fails unless all of them came. */
export const cat = (path: string, range: Range = {}): Stream.Stream<Uint8Array, IpfsError, Ipfs> =>
  rawCall("cat", { args: [contentPath(path)], options: { offset: range.offset, length: range.length } })

/** A whole file of up to 128 MB. */
export const catBytes = (path: string, range?: Range): Effect.Effect<Uint8Array, IpfsError, Ipfs> =>
  collect("cat", cat(path, range))

/** A whole file of up to 128 MB, as UTF-8. */
export const catText = (path: string): Effect.Effect<string, IpfsError, Ipfs> =>
  Effect.map(catBytes(path), (bytes) => new TextDecoder().decode(bytes))

/** A file or a tree as a tar archive. */
export const get = (path: string): Stream.Stream<Uint8Array, IpfsError, Ipfs> =>
  Stream.suspend(() => {
    // An archive ends with two blocks of zeros, which shows a short one even where a proxy drops trailers.
    let size = 0
    let zeros = 0
    const watch = (chunk: Uint8Array) => {
      const last = chunk.findLastIndex((byte) => byte !== 0)
      zeros = last < 0 ? zeros + chunk.length : chunk.length - 1 - last
      size += chunk.length
      return chunk
    }
    const verdict = Stream.suspend(() =>
      zeros >= 1024 && size % 512 === 0
        ? Stream.empty
        : Stream.fail(
            new IpfsError({ reason: "Incomplete", command: "get", detail: `the archive ends after ${size} bytes` })
          )
    )
    return Stream.concat(Stream.map(rawCall("get", { args: [contentPath(path)] }), watch), verdict)
  })

/** An entry of a directory. */
export interface Entry {
  readonly name: string
  readonly cid: string
  readonly size: number
  readonly type: "file" | "directory" | "symlink" | "unknown"
  /** A symlink's, else empty. */
  readonly target: string
}

const type = enumeration({ 0: "file", 1: "directory", 2: "file", 4: "symlink", 5: "directory" })
const Link = object({ name: text, cid: Schema.String, size: count, type, target: text }, { cid: "Hash" })
const Listing = field("Objects", list(field("Links", list(Link))))

/** The entries of a directory. */
export const ls = (path: string): Effect.Effect<ReadonlyArray<Entry>, IpfsError, Ipfs> =>
  Effect.map(call("ls", { args: [contentPath(path)], result: Listing }), (objects) => objects.flat())

const Ref = object({ ref: text, err: text })

const references = (command: string, path?: string, options?: Record<string, number | boolean | undefined>) =>
  streamCall(command, { args: [path], options, result: Ref }).pipe(
    Stream.tap(failOn(command, ({ err }) => err)),
    Stream.map(({ ref }) => ref)
  )

/** The CIDs that a block links to. */
export const refs = (
  path: string,
  options: {
    readonly recursive?: boolean | undefined
    readonly unique?: boolean | undefined
    readonly maxDepth?: number | undefined
  } = {}
): Stream.Stream<string, IpfsError, Ipfs> =>
  references("refs", contentPath(path), {
    recursive: options.recursive,
    unique: options.unique,
    "max-depth": options.maxDepth
  })

/** Every block in the node's store, as a raw CID. */
export const refsLocal: Stream.Stream<string, IpfsError, Ipfs> = references("refs/local")

/** The `/ipfs/` path that a path, an IPNS name or a DNSLink (`/ipns/example.com`) leads to. */
export const resolve = (path: string): Effect.Effect<string, IpfsError, Ipfs> =>
  call("resolve", { args: [contentPath(path)], result: field("Path", Schema.String) })

/** The node's build. */
export interface Version {
  readonly version: string
  readonly commit: string
  readonly repo: string
  readonly system: string
  readonly golang: string
}

/** The node's version. */
export const version: Effect.Effect<Version, IpfsError, Ipfs> = call("version", {
  result: object({ version: Schema.String, commit: text, repo: text, system: text, golang: text })
})

/** Who a peer is. */
export interface Identity {
  readonly id: string
  readonly publicKey: string
  readonly addresses: ReadonlyArray<string>
  readonly agentVersion: string
  readonly protocols: ReadonlyArray<string>
}

const Identity = object(
  { id: Schema.String, publicKey: text, addresses: texts, agentVersion: text, protocols: texts },
  { id: "ID" }
)

/** The node's own identity. */
export const id: Effect.Effect<Identity, IpfsError, Ipfs> = call("id", { result: Identity })

/** Another peer's identity. */
export const idOf = (peer: string): Effect.Effect<Identity, IpfsError, Ipfs> =>
  call("id", { args: [peer], result: Identity })

/** A line of `ping`: a round trip if it has a `time`, else a remark. */
export interface Pong {
  readonly success: boolean
  readonly time: Duration.Duration
  readonly text: string
}

/** Pings a peer, once a second (10 times by default). */
export const ping = (
  peer: string,
  options?: { readonly count?: number | undefined }
): Stream.Stream<Pong, IpfsError, Ipfs> =>
  streamCall("ping", { args: [peer], options, result: object({ success: Schema.Boolean, time: nanoseconds, text }) })

/** Stops the node. */
export const shutdown: Effect.Effect<void, IpfsError, Ipfs> = call("shutdown", { result: Schema.Void })
