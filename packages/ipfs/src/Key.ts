import { Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { field, object } from "./internal/shapes.js"

/** A key of the node. Its `id` is its IPNS name. */
export interface Key {
  readonly name: string
  readonly id: string
}

const Key = object({ name: Schema.String, id: Schema.String })
const Keys = field("Keys", Schema.Array(Key))

/** Makes a key, by default ed25519. */
export const generate = (
  name: string,
  options?: { readonly type?: "ed25519" | "rsa" | undefined; readonly size?: number | undefined }
): Effect.Effect<Key, IpfsError, Ipfs> => call("key/gen", { args: [name], options, result: Key })

/** The node's keys. */
export const list: Effect.Effect<ReadonlyArray<Key>, IpfsError, Ipfs> = call("key/ls", { result: Keys }).pipe(
  // Its name before Kubo 0.40.
  Effect.catchIf(
    ({ reason }) => reason === "Refused",
    () => call("key/list", { result: Keys })
  )
)

/** Renames a key. With `force`, it replaces one of that name. */
export const rename = (
  name: string,
  to: string,
  options?: { readonly force?: boolean | undefined }
): Effect.Effect<Key, IpfsError, Ipfs> =>
  call("key/rename", {
    args: [name, to],
    options,
    result: object({ name: Schema.String, id: Schema.String }, { name: "Now" })
  })

/** Deletes a key for good. */
export const remove = (name: string): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.asVoid(call("key/rm", { args: [name], result: Keys }))
