import { Duration, type Effect, Schema, type Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs, multipartCall, streamCall } from "./internal/client.js"
import { field, list, object, strings } from "./internal/shapes.js"

/** A message on a topic. */
export interface Message {
  readonly from: string
  readonly data: Uint8Array
  readonly seqno: Uint8Array
  readonly topics: ReadonlyArray<string>
}

// Topics and payloads travel as multibase: "u" and base64url.
const encode = (topic: string): string => `u${Buffer.from(topic).toString("base64url")}`
const Base64Url = Schema.transform(Schema.String.pipe(Schema.startsWith("u")), Schema.String, {
  decode: (text) => text.slice(1),
  encode: (text) => `u${text}`
})
const Bytes = Schema.compose(Base64Url, Schema.Uint8ArrayFromBase64Url)
const Topics = list(Schema.compose(Base64Url, Schema.StringFromBase64Url))
const Message = object(
  { from: Schema.String, data: Bytes, seqno: Bytes, topics: Topics },
  { from: "from", data: "data", seqno: "seqno", topics: "topicIDs" }
)

/** The topics that the node is subscribed to. Pubsub needs `Pubsub.Enabled` in the node's configuration. */
export const topics: Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> = call("pubsub/ls", {
  result: field("Strings", Topics)
})

/** The connected peers on a topic, or on any. */
export const peers = (topic?: string): Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> =>
  call("pubsub/peers", { args: [topic && encode(topic)], result: strings })

/** Sends a message. */
export const publish = (topic: string, data: string | Uint8Array): Effect.Effect<void, IpfsError, Ipfs> =>
  multipartCall("pubsub/pub", data, { args: [encode(topic)], result: Schema.Void })

/** The messages on a topic from now on. */
export const subscribe = (topic: string): Stream.Stream<Message, IpfsError, Ipfs> =>
  streamCall("pubsub/sub", { args: [encode(topic)], timeout: Duration.infinity, result: Message })
