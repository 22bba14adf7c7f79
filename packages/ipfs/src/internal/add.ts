import { Effect, Predicate, Schema, Stream } from "effect"
import { IpfsError } from "../IpfsError.js"
import { type Ipfs, streamCall } from "./client.js"
import { type Directory, invalid, isName } from "./directory.js"
import type { Content, Part } from "./multipart.js"
import { count, object, orElse, text } from "./shapes.js"

/** How far the node has come with an upload. */
export interface Progress {
  /** The file that it is reading. */
  readonly path: string
  /** The bytes read so far, of all files together. */
  readonly bytes: number
}

/** How `add` stores content. Unset ones are the node's defaults. */
export interface AddOptions<R = never> {
  /** Puts the content under this name in a new directory, whose CID is the result. */
  readonly wrapAs?: string | undefined
  /** Default: true. */
  readonly pin?: boolean | undefined
  /** Computes the CID and stores nothing. */
  readonly onlyHash?: boolean | undefined
  readonly cidVersion?: 0 | 1 | undefined
  readonly rawLeaves?: boolean | undefined
  /** Such as `"sha2-256"`. */
  readonly hash?: string | undefined
  /** Such as `"size-1048576"`. */
  readonly chunker?: string | undefined
  readonly onProgress?: ((progress: Progress) => Effect.Effect<unknown, never, R>) | undefined
}

/** What `add` stored. */
export interface Added {
  readonly cid: string
  /** Of all its blocks, so a little more than the content. */
  readonly size: number
  /** Everything below it, by path from `cid`. */
  readonly entries: ReadonlyArray<{ readonly path: string; readonly cid: string; readonly size: number }>
}

const Event = object({ name: text, hash: text, bytes: count, size: orElse(Schema.NumberFromString, 0) })

/** Stores text, bytes, a Stream, or a tree from `directory` or `files`. */
export const add = <E = never, R = never, R2 = never>(
  content: Content<E, R> | Directory<E, R>,
  options: AddOptions<R2> = {}
): Effect.Effect<Added, E | IpfsError, R | R2 | Ipfs> =>
  Effect.gen(function* () {
    const { onProgress, wrapAs } = options
    const name = wrapAs ?? "content"
    if (!isName(name)) return yield* invalid(`${JSON.stringify(name)} is not a file name`)
    const root = wrapAs === undefined ? name : ""
    const pathOf = (reported: string) => (root === "" ? reported : reported.slice(root.length + 1))
    const parts: Stream.Stream<Part<E | IpfsError, R>, E | IpfsError, R> = Predicate.isTagged(content, "Directory") &&
    "parts" in content
      ? Stream.concat(
          Stream.succeed({ path: name, type: "directory" } as const),
          Stream.map(content.parts, (part) => ({ ...part, path: `${name}/${part.path}` }))
        )
      : Stream.succeed({ path: name, content: content as Content<E, R> })

    const entries: Array<Added["entries"][number]> = []
    let added: Added | undefined
    let file = { name: "", bytes: 0 }
    let total = 0
    yield* streamCall("add", {
      parts,
      result: Event,
      options: {
        "wrap-with-directory": wrapAs !== undefined,
        pin: options.pin,
        "only-hash": options.onlyHash,
        "cid-version": options.cidVersion,
        "raw-leaves": options.rawLeaves,
        hash: options.hash,
        chunker: options.chunker,
        progress: onProgress !== undefined
      }
    }).pipe(
      Stream.runForEach(({ bytes, hash: cid, name, size }) => {
        if (cid === "") {
          total += bytes - (name === file.name ? file.bytes : 0)
          file = { name, bytes }
          return onProgress?.({ path: pathOf(name), bytes: total }) ?? Effect.void
        }
        if (name === root) added = { cid, size, entries }
        else entries.push({ path: pathOf(name), cid, size })
        return Effect.void
      })
    )
    return (
      added ??
      (yield* new IpfsError({ reason: "Incomplete", command: "add", detail: "the answer ended before the root's CID" }))
    )
  })
