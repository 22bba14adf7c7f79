import { type Duration, type Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { contentPath, field, goDuration, object } from "./internal/shapes.js"

/** How an IPNS record is published. Unset ones are the node's defaults. */
export interface PublishOptions {
  /** The name of one of the node's keys. Default: `"self"`. */
  readonly key?: string | undefined
  /** How long the record is valid. */
  readonly lifetime?: Duration.DurationInput | undefined
  /** How long others may cache it. */
  readonly ttl?: Duration.DurationInput | undefined
  /** Lets an offline node store the record without announcing it. */
  readonly allowOffline?: boolean | undefined
}

/** Points a key's IPNS name at a path. */
export const publish = (
  path: string,
  options: PublishOptions = {}
): Effect.Effect<{ readonly name: string; readonly value: string }, IpfsError, Ipfs> =>
  call("name/publish", {
    args: [contentPath(path)],
    options: {
      key: options.key,
      lifetime: goDuration(options.lifetime),
      ttl: goDuration(options.ttl),
      "allow-offline": options.allowOffline
    },
    result: object({ name: Schema.String, value: Schema.String })
  })

/** The path that an IPNS name or a DNSLink points at. */
export const resolve = (
  name: string,
  options?: { readonly noCache?: boolean | undefined }
): Effect.Effect<string, IpfsError, Ipfs> =>
  call("name/resolve", {
    args: [contentPath(name)],
    options: { nocache: options?.noCache },
    result: field("Path", Schema.String)
  })
