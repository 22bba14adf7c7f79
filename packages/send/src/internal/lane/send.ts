import type { Content, Entry } from "@effect-web3/journal"
import type { Params } from "@effect-web3/transaction"
import type { Watch } from "../confirmation/look.js"
import type { Wanted } from "../journal/changes.js"
import type { Job, Services } from "../transaction/driver.js"
import type { State, Terms } from "../transaction/state.js"

/** A send that a lane is moving. Only that lane changes it. */
export interface Send {
  readonly state: State
  readonly services: Job["services"]
  readonly watch: Watch
}

/** A send that has all but its nonce. */
export interface Launch extends Pick<Entry, "id" | "chainId" | "since" | "feeCap"> {
  readonly services: Services
  readonly wanted: Wanted
  readonly content: Content
  readonly params: Params
  readonly terms: Terms
  /** The nonces of its sender's own authorizations. */
  readonly delegated?: ReadonlyArray<number> | undefined
}
