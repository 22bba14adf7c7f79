import { type Effect, type Option, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { enumeration, field, link, list, object, text } from "./internal/shapes.js"

/** A difference between two trees. */
export interface Change {
  readonly type: "added" | "removed" | "modified" | "unknown"
  readonly path: string
  readonly before: Option.Option<string>
  readonly after: Option.Option<string>
}

const side = Schema.OptionFromNullishOr(link, null)
const Change = object({
  type: enumeration({ 0: "added", 1: "removed", 2: "modified" }),
  path: text,
  before: side,
  after: side
})
const Hash = field("Hash", Schema.String)

/** The differences between two dag-pb trees. Kubo has deprecated the `object` commands. */
export const diff = (from: string, to: string): Effect.Effect<ReadonlyArray<Change>, IpfsError, Ipfs> =>
  call("object/diff", { args: [from, to], result: field("Changes", list(Change)) })

/** The CID of `root` with one more link. `create` makes the directories on the way. */
export const addLink = (
  root: string,
  path: string,
  cid: string,
  options?: { readonly create?: boolean | undefined }
): Effect.Effect<string, IpfsError, Ipfs> =>
  call("object/patch/add-link", { args: [root, path, cid], options, result: Hash })

/** The CID of `root` without a link. */
export const removeLink = (root: string, path: string): Effect.Effect<string, IpfsError, Ipfs> =>
  call("object/patch/rm-link", { args: [root, path], result: Hash })
