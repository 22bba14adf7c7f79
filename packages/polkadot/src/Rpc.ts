import { Schema } from "effect"
import type { Request } from "./internal/client.js"
import { ask } from "./internal/wire.js"

/** The methods that the node serves. */
export const methods: Request<{ readonly methods: ReadonlyArray<string> }> = ask(
  "rpc_methods",
  Schema.Struct({ methods: Schema.Array(Schema.String) })
)
