import type { JsonRpc } from "@effect-web3/jsonrpc"
import type { Duration, Redacted, Schedule } from "effect"
import type { BurrowError } from "../../Errors.js"

/** Certificates and keys, as PEM. */
export interface Tls {
  /** The authority to trust, in place of the system's. */
  readonly ca?: string | undefined
  readonly cert?: string | undefined
  readonly key?: string | Redacted.Redacted | undefined
  /** The name on the server's certificate, if that is not its host. */
  readonly servername?: string | undefined
}

/** Where the node is, and how to talk to it. */
export interface Options {
  /** `host:port`, or an `http(s)://` URL without a path. A bare host has port 10997. */
  readonly url: JsonRpc.Url
  /** An `https://` URL implies it. */
  readonly tls?: boolean | Tls | undefined
  /** Sent as gRPC metadata. */
  readonly headers?: JsonRpc.Headers | undefined
  /** The deadline of each call, each entry of a list, and a send's wait for its block. Default 30 seconds. */
  readonly timeout?: Duration.DurationInput | undefined
  /** The pauses between attempts at a read. By default five, from 100 ms, doubling, with jitter. */
  readonly retry?: Schedule.Schedule<unknown, BurrowError> | false | undefined
  /** The pauses before an event stream is resumed. By default without end, and at most about 5 seconds. */
  readonly reconnect?: Schedule.Schedule<unknown, BurrowError> | false | undefined
  /** How soon a silent connection is probed. Default 6 minutes: the node hangs up if it is under 5. */
  readonly pingInterval?: Duration.DurationInput | undefined
  /** For one message. Default 128 MB. */
  readonly maxResponseBytes?: number | undefined
  /** Lets private keys and passphrases travel to another host without TLS. */
  readonly allowPlainTextSecrets?: boolean | undefined
}
