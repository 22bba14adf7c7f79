import { Duration, Effect, Schema, type Stream } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs, streamCall } from "./internal/client.js"
import { field, strings } from "./internal/shapes.js"

/** The node's logging subsystems. */
export const list: Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> = call("log/ls", { result: strings })

/** Sets the level of a subsystem, or of `"all"`. */
export const setLevel = (
  subsystem: string,
  level: "debug" | "info" | "warn" | "error" | "dpanic" | "panic" | "fatal"
): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.asVoid(call("log/level", { args: [subsystem, level], result: field("Message", Schema.String) }))

/** The node's log from now on. An entry has `level`, `ts`, `logger`, `msg` and fields of its own. */
export const tail: Stream.Stream<Readonly<Record<string, unknown>>, IpfsError, Ipfs> = streamCall("log/tail", {
  timeout: Duration.infinity,
  result: Schema.Record({ key: Schema.String, value: Schema.Unknown })
})
