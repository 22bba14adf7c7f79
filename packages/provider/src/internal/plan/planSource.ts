import { BigInt as BI, type Context, Effect, Either, Option, Stream } from "effect"
import type { Provider, ProviderError } from "../../Provider.js"
import { invalidRequest } from "../method.js"
import { Tag } from "../service.js"
import { makeSource, type Position, type Source } from "../source.js"
import { type Beginning, begin, isOrphaned, stepsOf } from "../stream/steps.js"
import type { Bounded } from "./dealer.js"
import { Members, watchlistStore } from "./members.js"
import type { Part } from "./part.js"
import { identityOf, type Plan, planOf } from "./plan.js"
import { PlanFeed } from "./planFeed.js"

/** The one Provider on which all is read. Parts may be tied to several, if those are of one chain. */
const providerOf = (name: string, { roles }: Plan): Effect.Effect<Provider, ProviderError> =>
  Effect.gen(function* () {
    const ambient = Option.getOrUndefined(yield* Effect.serviceOption(Tag))
    const named = roles.toReversed().flatMap(({ fills, part }) => part.provider ?? (fills ? [] : (ambient ?? [])))
    const providers = [...new Set(named)]
    if (providers.length > 1) {
      const chains = new Set(yield* Effect.forEach(providers, ({ chainId }) => chainId))
      if (chains.size > 1)
        return yield* invalidRequest(name, `its Sources are of the chains ${[...chains].join(" and ")}`)
    }
    return providers[0] ?? (yield* Tag as Context.Tag<never, Provider>)
  })

/** Its first note is where each role began, since a tag means another block at the next start. */
const needsNotes = ({ roles }: Plan): boolean =>
  roles.some(({ fills, part }) => fills || part.options.fromBlock !== roles[0]!.part.options.fromBlock)

const firstBlocks = (name: string, plan: Plan, resumed: Position | undefined, { resolve }: Beginning) => {
  if (!resumed) return Effect.forEach(plan.roles, ({ part }) => resolve(part.options.fromBlock))
  if (!needsNotes(plan)) return Effect.succeed(plan.roles.map(() => 0n))
  const noted = resumed.notes?.[0]
  return noted
    ? Effect.succeed(noted.split(" ").map(BigInt))
    : Effect.fail(invalidRequest(name, "its store of checkpoints did not keep the checkpoint's `notes`"))
}

const run = (name: string, plan: Plan, resumed: Position | undefined, eventsOnly: boolean) =>
  Effect.gen(function* () {
    const { lists, options } = plan
    const hasNamed = lists.some(({ _tag }) => _tag === "Named")
    const store = hasNamed ? yield* watchlistStore : undefined
    const beginning = yield* begin
    const firsts = yield* firstBlocks(name, plan, resumed, beginning)
    const roles = yield* Effect.forEach(plan.roles, (role, at) => {
      const { toBlock } = role.part.options
      const last = toBlock === undefined ? Effect.succeed(undefined) : beginning.resolve(toBlock)
      return Effect.map(last, (last): Bounded => ({ ...role, first: firsts[at]!, last }))
    })
    const notes = needsNotes(plan) ? (resumed?.notes ?? [firsts.join(" ")]) : undefined
    const members = new Members(lists, notes?.slice(1) ?? [], store)
    const from = resumed ?? firsts.reduce((one, other) => BI.min(one, other))
    const last = roles
      .filter(({ fills }) => !fills)
      .map(({ last }) => last)
      .reduce((one, other) => (one === undefined || other === undefined ? undefined : BI.max(one, other)))
    // A named list may grow at any block, so its stream looks at each.
    const steps = yield* stepsOf(
      { name, options, from, last, eventsOnly: eventsOnly && !hasNamed },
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
    Effect.flatMap(planned, (plan) => Effect.provideServiceEffect(use(plan), Tag, providerOf(name, plan)))
  return makeSource({
    parts,
    identity: onProvider((plan) =>
      Effect.map(
        Effect.flatMap(Tag, ({ chainId }) => chainId),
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
