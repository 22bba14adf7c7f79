import { Effect, Runtime, type Scope } from "effect"
import * as ProviderState from "../../ProviderState.js"
import { Provider } from "../service.js"
import { type Tracker, tracker } from "../tracker.js"
import { LiveLogs } from "./liveLogs.js"
import { makeNode, type Node } from "./node.js"

/** What the streams of one Provider share. */
export interface Follower {
  readonly node: Node
  readonly live: LiveLogs
  /** Keeps the chain's head up to date for the length of the scope. */
  readonly watchHead: Effect.Effect<void, never, Scope.Scope>
}

const makeFollower = (
  provider: Provider,
  { observe }: Tracker,
  fork: ConstructorParameters<typeof LiveLogs>[1]
): Follower => {
  const node = makeNode(provider)
  const live = new LiveLogs(node, fork)
  const watchHead = observe({
    isPaced: true,
    onLook: (head) => Effect.sync(() => node.chain.setHead(head)),
    onLockout: (error, isFinal) => {
      for (const signal of [node.chain.headChanged, live.changed]) signal.fail(error, isFinal)
    }
  })
  return { node, live, watchHead }
}

/** A Provider that wraps another's `request` has a follower of its own, so that the wrapper sees its streams' traffic. */
const followers = ProviderState.make(
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const runFork = Runtime.runFork(yield* Effect.runtime<never>())
    const heads = yield* tracker
    const byRequest = new WeakMap<Provider["request"], Follower>()
    return (provider: Provider): Follower => {
      const known = byRequest.get(provider.request) ?? makeFollower(provider, heads, (run) => runFork(run, { scope }))
      byRequest.set(provider.request, known)
      return known
    }
  })
)

export const follower: Effect.Effect<Follower, never, Provider> = Effect.zipWith(followers, Provider, (of, provider) =>
  of(provider)
)
