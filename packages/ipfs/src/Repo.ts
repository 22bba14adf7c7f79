import { Duration, type Effect, Schema, Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, failOn, type Ipfs, streamCall } from "./internal/client.js"
import { count, field, link, object, orElse, text } from "./internal/shapes.js"

/** The version of the store's format. */
export const version: Effect.Effect<string, IpfsError, Ipfs> = call("repo/version", {
  result: field("Version", Schema.String)
})

/** How full the store is. */
export interface Stat {
  readonly size: number
  readonly storageMax: number
  readonly objects: number
  readonly path: string
  readonly version: string
}

/** The store's size. */
export const stat: Effect.Effect<Stat, IpfsError, Ipfs> = call("repo/stat", {
  result: object(
    { size: Schema.Number, storageMax: count, objects: count, path: text, version: text },
    { size: "RepoSize", objects: "NumObjects", path: "RepoPath" }
  )
})

/** Deletes every block that no pin and no file of `Files` holds, and emits their CIDs. */
export const gc: Stream.Stream<string, IpfsError, Ipfs> = streamCall("repo/gc", {
  timeout: Duration.infinity,
  result: object({ key: orElse(link, ""), error: text })
}).pipe(
  Stream.tap(failOn("repo/gc", ({ error }) => error)),
  Stream.map(({ key }) => key)
)

/** Checks every block against its CID, with the count so far or a remark. Fails at the end if any is corrupt. */
export const verify: Stream.Stream<{ readonly progress: number; readonly message: string }, IpfsError, Ipfs> =
  streamCall("repo/verify", {
    result: object({ progress: count, message: text }, { message: "Msg" })
  })
