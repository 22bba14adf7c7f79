import { Effect, Exit, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs, multipartCall } from "./internal/client.js"
import { toJson } from "./internal/json.js"
import { field } from "./internal/shapes.js"

/** One setting, by a key such as `"Datastore.StorageMax"`. */
export const get = (key: string): Effect.Effect<unknown, IpfsError, Ipfs> =>
  call("config", { args: [key], result: field("Value", Schema.Unknown) })

/** Sets one setting to a JSON value. Most take effect at the next start. */
export const set = (key: string, value: unknown): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.flatMap(Exit.fromEither(toJson("config", value)), (json) =>
    Effect.asVoid(call("config", { args: [key, json], options: { json: true }, result: field("Key", Schema.String) }))
  )

/** The whole configuration, without the private key. */
export const show: Effect.Effect<Readonly<Record<string, unknown>>, IpfsError, Ipfs> = call("config/show", {
  result: Schema.Record({ key: Schema.String, value: Schema.Unknown })
})

/** Replaces the whole configuration. The node keeps its private key. */
export const replace = (config: Readonly<Record<string, unknown>>): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.flatMap(Exit.fromEither(toJson("config/replace", config)), (json) =>
    multipartCall("config/replace", json, { result: Schema.Void })
  )
