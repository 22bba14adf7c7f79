import { Duration, Effect, Schema, Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, decoder, type Ipfs, multipartCall, refused, streamCall } from "./internal/client.js"
import { enumeration, list, object, text, texts } from "./internal/shapes.js"

/** A peer and its multiaddresses. */
export interface Peer {
  readonly id: string
  readonly addresses: ReadonlyArray<string>
}

/** A step of a lookup in the DHT. */
export interface Event {
  readonly type:
    | "sendingQuery"
    | "peerResponse"
    | "finalPeer"
    | "queryError"
    | "provider"
    | "value"
    | "addingPeer"
    | "dialingPeer"
    | "unknown"
  readonly id: string
  readonly peers: ReadonlyArray<Peer>
  readonly extra: string
}

const Event = object(
  {
    type: enumeration({
      0: "sendingQuery",
      1: "peerResponse",
      2: "finalPeer",
      3: "queryError",
      4: "provider",
      5: "value",
      6: "addingPeer",
      7: "dialingPeer"
    }),
    id: text,
    peers: list(object({ id: Schema.String, addresses: texts }, { id: "ID", addresses: "Addrs" })),
    extra: text
  },
  { id: "ID", peers: "Responses" }
)

/** The outcome of a lookup is its last event. Errors before that are those of single peers. */
const outcome = (command: string, argument: string, type: Event["type"]) =>
  Effect.filterOrFail(
    call(command, { args: [argument], result: Event }),
    (event) => event.type === type,
    (event) => refused(command, event.extra || "not found")
  )

/** A peer's multiaddresses. */
export const findPeer = (peer: string): Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> =>
  Effect.map(outcome("routing/findpeer", peer, "finalPeer"), ({ peers }) => peers.flatMap((peer) => peer.addresses))

/** Peers that have a CID, as they are found (at most 20 by default). */
export const findProviders = (
  cid: string,
  options?: { readonly limit?: number | undefined }
): Stream.Stream<Peer, IpfsError, Ipfs> =>
  Stream.mapConcat(
    streamCall("routing/findprovs", { args: [cid], options: { "num-providers": options?.limit }, result: Event }),
    (event) => (event.type === "provider" ? event.peers : [])
  )

/** The best record for a key such as `/ipns/<name>`. */
export const get = (key: string): Effect.Effect<Uint8Array, IpfsError, Ipfs> =>
  Effect.flatMap(outcome("routing/get", key, "value"), ({ extra }) =>
    decoder("routing/get", Schema.Uint8ArrayFromBase64)(extra)
  )

/** Stores a signed record under its key. */
export const put = (
  key: string,
  record: Uint8Array,
  options?: { readonly allowOffline?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.asVoid(
    multipartCall("routing/put", record, {
      args: [key],
      options: { "allow-offline": options?.allowOffline },
      result: Event
    })
  )

/** Announces that the node has a CID. */
export const provide = (
  cid: string,
  options?: { readonly recursive?: boolean | undefined }
): Effect.Effect<void, IpfsError, Ipfs> =>
  Stream.runDrain(streamCall("routing/provide", { args: [cid], options, result: Event }))

/** Announces everything again. Kubo refuses unless `Provide.DHT.SweepEnabled` is false. */
export const reprovide: Effect.Effect<void, IpfsError, Ipfs> = call("routing/reprovide", {
  timeout: Duration.infinity,
  result: Schema.Void
})

/** The steps of a search for the peers that are closest to one. */
export const query = (peer: string): Stream.Stream<Event, IpfsError, Ipfs> =>
  streamCall("dht/query", { args: [peer], result: Event })
