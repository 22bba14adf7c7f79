import type { Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import type { Watch } from "./look.js"
import type { Monitor } from "./monitor.js"
import type { Depth, Inclusion } from "./reconcile.js"
import type { Subject } from "./subject.js"

/** Waits for what has the nonce of a send that nobody here moves. `undefined` when that cannot be traced, or the lane closes. */
export const observe = (
  monitor: Monitor,
  provider: Provider.Provider,
  subject: Subject,
  depth: Depth
): Effect.Effect<Inclusion | undefined> =>
  Effect.suspend(() => {
    let inclusion: Inclusion | undefined
    const watch: Watch = {
      nonce: subject.nonce,
      provider: () => provider,
      subject: () => subject,
      inclusion: () => inclusion,
      isFresh: () => false,
      observe: (observation) => {
        inclusion = observation._tag === "Mined" ? observation.inclusion : undefined
      }
    }
    return Effect.ensuring(
      monitor.wait(watch, depth),
      Effect.sync(() => monitor.remove(watch))
    )
  })
