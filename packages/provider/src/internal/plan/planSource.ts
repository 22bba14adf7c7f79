import { BigInt as BI, Effect, Either, Option, Stream } from "effect"
import { invalidRequest } from "../method.js"
import type { ProviderError } from "../service.js"
import { Provider } from "../service.js"
import { makeSource, type Position, type Source } from "../source.js"
import { leastDepth } from "../stream/horizon.js"
import { type Beginning, begin, isOrphaned, stepsOf } from "../stream/steps.js"
import { Members, watchlistStore } from "./members.js"
import type { Part } from "./part.js"
import { identityOf, type Plan, planOf } from "./plan.js"
import { PlanFeed } from "./planFeed.js"
import type { Bounded } from "./roleMatcher.js"

/** The one Provider on which all is read. Parts may be tied to several, if those are of one chain. */
const providerOf = (name: string, { roles }: Plan): Effect.Effect<Provider, ProviderError, Provider> =>
  Effect.gen(function* () {
    const ambient = Option.getOrUndefined(yield* Effect.serviceOption(Provider))
    const named = roles.toReversed().flatMap(({ fills, part }) => part.provider ?? (fills ? [] : (ambient ?? [])))
    const providers = [...new Set(named)]
    if (providers.length > 1) {
      const chains = new Set(yield* Effect.forEach(providers, ({ chainId }) => chainId))
      if (chains.size > 1)
        return yield* invalidRequest(name, `its Sources are of the chains ${[...chains].join(" and ")}`)
    }
    return providers[0] ?? (yield* Provider)
  })

/** Its first note is where each role begins and ends, since a tag means another block at the next start. */
const needsNotes = ({ roles }: Plan): boolean =>
  roles.some(
    ({ end, fills, part }) => fills || end !== undefined || part.options.fromBlock !== roles[0]!.part.options.fromBlock
  )

const noteOf = (roles: ReadonlyArray<Bounded>): string =>
  roles.map(({ first, last }) => `${first}-${last ?? ""}`).join(" ")

const boundedRoles = (
  name: string,
  plan: Plan,
  resumed: Position | undefined,
  { resolve }: Beginning
): Effect.Effect<ReadonlyArray<Bounded>, ProviderError> => {
  if (!resumed) {
    return Effect.forEach(plan.roles, (role) =>
      Effect.zipWith(
        resolve(role.part.options.fromBlock),
        role.end === undefined ? Effect.succeed(undefined) : resolve(role.end),
        (first, last) => ({ ...role, first, last })
      )
    )
  }
  const noted = needsNotes(plan) ? resumed.notes?.[0]?.split(" ") : plan.roles.map(() => "0-")
  if (noted?.length !== plan.roles.length) {
    return Effect.fail(invalidRequest(name, "its store of checkpoints did not keep the checkpoint's `notes`"))
  }
  return Effect.succeed(
    plan.roles.map((role, at) => {
      const [first, last] = noted[at]!.split("-")
      return { ...role, first: BigInt(first!), last: last ? BigInt(last) : undefined }
    })
  )
}

/** The block after which nothing is delivered, if each role that delivers has an end. */
const lastOf = (roles: ReadonlyArray<Bounded>): bigint | undefined =>
  roles
    .filter(({ fills }) => !fills)
    .map(({ last }) => last)
    .reduce((one, other) => (one === undefined || other === undefined ? undefined : BI.max(one, other)))

/** A list that has been read beyond the head, as after a reset of a devnet, would pass over new addresses' events. */
const openNamed = (names: ReadonlyArray<string>, head: bigint) =>
  Effect.gen(function* () {
    const store = yield* watchlistStore
    for (const name of names) {
      const next = yield* store.add(name, [])
      if (next - head <= leastDepth) continue
      yield* Effect.logWarning(
        `What is added to Watchlist "${name}" counts from block ${next}, and the node is at block ${head}. If the chain was reset, use a new name`
      )
    }
    return { store, chainId: yield* (yield* Provider).chainId }
  })

const run = (name: string, plan: Plan, resumed: Position | undefined, eventsOnly: boolean) =>
  Effect.gen(function* () {
    const { lists, options } = plan
    const beginning = yield* begin
    const names = lists.flatMap((list) => (list._tag === "Named" ? [list.name] : []))
    const named = names.length > 0 ? yield* openNamed(names, yield* beginning.resolve("latest")) : undefined
    const roles = yield* boundedRoles(name, plan, resumed, beginning)
    const notes = needsNotes(plan) ? (resumed?.notes ?? [noteOf(roles)]) : undefined
    const members = new Members(lists, notes?.slice(1) ?? [], named)
    const firsts = roles.map(({ first }) => first)
    const from = resumed ?? firsts.reduce((one, other) => BI.min(one, other))
    const last = options.toBlock === undefined ? lastOf(roles) : yield* beginning.resolve(options.toBlock)
    // Where the filter may change at a block without events, the stream looks at each.
    const isSteady = !named && new Set(firsts).size === 1
    const steps = yield* stepsOf(
      { name, options, from, last, eventsOnly: eventsOnly && isSteady },
      (place) => new PlanFeed(place, { roles, members, notes, maxRange: options.maxRange })
    )
    return Stream.map(steps, (step) => ({ ...step, events: step.events.map(({ event }) => event) }))
  })

/** A Source that reads all these parts with one cursor. Its caller knows the types of its events, errors and needs. */
export const planSource = (
  name: string,
  parts: Either.Either<ReadonlyArray<Part>, unknown>
): Source<never, never, never> => {
  const planned: Effect.Effect<Plan, unknown> = Either.match(
    Either.flatMap(parts, (all) => planOf(name, all)),
    { onLeft: Effect.fail, onRight: Effect.succeed }
  )
  const onProvider = <A, E, R>(use: (plan: Plan) => Effect.Effect<A, E, R>) =>
    Effect.flatMap(planned, (plan) => Effect.provideServiceEffect(use(plan), Provider, providerOf(name, plan)))
  return makeSource({
    parts,
    identity: onProvider((plan) =>
      Effect.map(
        Effect.flatMap(Provider, ({ chainId }) => chainId),
        (chainId) => ["plan", ...identityOf(plan), chainId]
      )
    ),
    steps: (resumed, eventsOnly = false) =>
      Stream.unwrapScoped(onProvider((plan) => run(name, plan, resumed, eventsOnly))),
    isOrphaned: (position) =>
      Effect.orElseSucceed(
        onProvider(() => isOrphaned(position)),
        () => false
      )
  }) as Source<never, never, never>
}
