import { type Effect, Schema, Stream } from "effect"
import type { Range } from "./Ipfs.js"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs, multipartCall, rawCall, refused, streamCall } from "./internal/client.js"
import type { Content } from "./internal/multipart.js"
import { contentPath, count, enumeration, field, list, object, text } from "./internal/shapes.js"

const run = (
  command: string,
  args: ReadonlyArray<string>,
  options?: Record<string, number | string | boolean | undefined>
) => call(command, { args, options, result: Schema.Void })

/** Sets the CID version or hash function of a directory. */
export const chcid = (
  path: string,
  options: { readonly cidVersion?: 0 | 1 | undefined; readonly hash?: string | undefined }
): Effect.Effect<void, IpfsError, Ipfs> =>
  run("files/chcid", [path], { "cid-version": options.cidVersion, hash: options.hash })

/** Copies from the file system, or from `/ipfs/<cid>`, without copying blocks. */
export const cp = (
  from: string,
  to: string,
  options?: { readonly parents?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> => run("files/cp", [contentPath(from), to], options)

/** Moves or renames. */
export const mv = (from: string, to: string): Effect.Effect<void, IpfsError, Ipfs> => run("files/mv", [from, to])

/** Makes a directory. */
export const mkdir = (
  path: string,
  options?: { readonly parents?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> => run("files/mkdir", [path], options)

/** Writes pending changes under a path to the store, and gives its CID. */
export const flush = (path = "/"): Effect.Effect<string, IpfsError, Ipfs> =>
  call("files/flush", { args: [path], result: field("Cid", Schema.String) })

/** An entry of a directory. */
export interface Entry {
  readonly name: string
  readonly cid: string
  readonly size: number
  readonly type: "file" | "directory" | "unknown"
}

const Entry = object(
  { name: Schema.String, cid: text, size: count, type: enumeration({ 0: "file", 1: "directory" }) },
  { cid: "Hash" }
)

/** The entries of a directory. */
export const ls = (path = "/"): Effect.Effect<ReadonlyArray<Entry>, IpfsError, Ipfs> =>
  call("files/ls", { args: [path], options: { long: true }, result: field("Entries", list(Entry)) })

/** What is at a path. */
export interface Stat {
  readonly cid: string
  readonly size: number
  /** Of all its blocks. */
  readonly cumulativeSize: number
  /** The number of its direct children. */
  readonly blocks: number
  /** `"file"` or `"directory"`. */
  readonly type: string
}

/** Describes a path of the file system, or an `/ipfs/` one. */
export const stat = (path: string): Effect.Effect<Stat, IpfsError, Ipfs> =>
  call("files/stat", {
    args: [contentPath(path)],
    result: object(
      { cid: Schema.String, size: count, cumulativeSize: count, blocks: count, type: text },
      { cid: "Hash" }
    )
  })

/** A file's bytes. */
export const read = (path: string, range: Range = {}): Stream.Stream<Uint8Array, IpfsError, Ipfs> =>
  rawCall("files/read", { args: [path], options: { offset: range.offset, count: range.length } })

/** Writes a file, creating it. It replaces what was there, unless an `offset` says where to write into it. */
export const write = <E = never, R = never>(
  path: string,
  content: Content<E, R>,
  options: { readonly offset?: number | undefined; readonly parents?: boolean | undefined } = {}
): Effect.Effect<void, E | IpfsError, R | Ipfs> =>
  multipartCall("files/write", content, {
    args: [path],
    options: { ...options, create: true, truncate: options.offset === undefined },
    result: Schema.Void
  })

/** Removes a file, or with `recursive` a directory. With `force`, also a directory, and a missing path is no error. */
export const remove = (
  path: string,
  options?: { readonly recursive?: boolean | undefined; readonly force?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> =>
  // Each failure is a JSON string in an answer that is otherwise a success.
  Stream.runForEach(streamCall("files/rm", { args: [path], options, result: Schema.String }), (error) =>
    refused("files/rm", error)
  )
