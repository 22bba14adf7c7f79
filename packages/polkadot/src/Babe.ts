import { Schema } from "effect"
import type { Request } from "./internal/client.js"
import { ask } from "./internal/wire.js"

/** The slots of this epoch in which an authority may build a block. */
export interface Authorship {
  readonly primary: ReadonlyArray<bigint>
  readonly secondary: ReadonlyArray<bigint>
  readonly secondary_vrf: ReadonlyArray<bigint>
}

const slots = Schema.Array(Schema.BigIntFromNumber)

/** The slots of each of the node's keys, by address. */
export const epochAuthorship: Request<Readonly<Record<string, Authorship>>> = ask(
  "babe_epochAuthorship",
  Schema.Record({
    key: Schema.String,
    value: Schema.Struct({ primary: slots, secondary: slots, secondary_vrf: slots })
  })
)
