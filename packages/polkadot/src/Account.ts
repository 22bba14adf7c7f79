import { Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import * as Ss58 from "./Ss58.js"

/** An account's next nonce. Today's name for it is `System.accountNextIndex`. */
export const nextIndex: (address: string) => Request<number> = remote("account_nextIndex", {
  params: Schema.Tuple(Ss58.Schema),
  result: Schema.NonNegativeInt
})
