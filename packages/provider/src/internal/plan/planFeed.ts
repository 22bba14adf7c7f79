import { Effect, Either } from "effect"
import { reader } from "../method.js"
import type { ProviderError } from "../service.js"
import type { Change, Feed, Halt, Place } from "../stream/feed.js"
import type { Moving } from "../stream/moves.js"
import type { Read } from "../stream/request.js"
import { type Trail, tipOf } from "../stream/trail.js"
import { type Content, fromJson, toJson } from "./content.js"
import { Details, type Wanted } from "./details.js"
import { EtherReader } from "./ether.js"
import { Filters } from "./filters.js"
import type { Members } from "./members.js"
import { type Blocks, Reader } from "./reader.js"
import { type Bounded, eventsOf, type Placed, RoleMatcher } from "./roleMatcher.js"

export interface Setting {
  readonly roles: ReadonlyArray<Bounded>
  readonly members: Members
  readonly maxRange: number
  /** Those of the Position at which it starts, if it keeps any. */
  readonly notes: ReadonlyArray<string> | undefined
}

type Outcome = Change<Placed> | Halt<unknown>

const halt = (error: unknown): Halt<unknown> => ({ _tag: "Halt", error })

/** To reserve up to this only loads the named lists. */
const noBlock = -1n

const parseMark = reader("a checkpoint", fromJson)

/**
 * The events of a plan. Blocks are read by the lists as they stand. If that shows a list to have grown, they are read
 * again, so nothing is delivered from a read that lacked an address.
 */
export class PlanFeed implements Feed<Placed, unknown> {
  private readonly members: Members
  private readonly matchers: ReadonlyArray<RoleMatcher>
  private readonly naming: ReadonlyArray<RoleMatcher>
  private readonly delivering: ReadonlyArray<RoleMatcher>
  private readonly filters: Filters
  private readonly details: Details
  private readonly ether: EtherReader
  private readonly reader: Reader
  private notes: ReadonlyArray<string> | undefined
  private hasStarted = false

  constructor(
    private readonly place: Place,
    { maxRange, members, notes, roles }: Setting
  ) {
    const { chain } = place.follower.node
    this.members = members
    this.notes = notes
    this.matchers = roles.map((role) => new RoleMatcher(role, members))
    this.naming = this.matchers.filter(({ role }) => role.fills)
    this.delivering = this.matchers.filter(({ role }) => !role.fills)
    this.filters = new Filters(roles, members)
    this.details = new Details(chain, place.concurrency)
    this.ether = new EtherReader(chain, this.details)
    this.reader = new Reader(place, roles, this.filters, this.ether, maxRange)
  }

  readonly next: Moving<Outcome> = Effect.gen(this, function* () {
    const { filters, members, place, reader } = this
    const tip = tipOf(place.trail).number
    const failed = this.hasStarted ? undefined : yield* this.start
    if (failed) return failed

    for (let reached = tip; ; ) {
      members.rewind(tip)
      const reading = yield* reader.next(reached)
      if (reading._tag === "Undo") return reading
      const refused = yield* this.reserve(reading._tag === "Stay" ? noBlock : reading.end.number)
      if (refused) return refused
      if (reading._tag === "Stay") {
        // It is about to sleep until its filter matches, so that must hold every role that has begun.
        reached = place.follower.node.chain.head.number + 1n
        if (reader.isByBlock || filters.covers(reached)) return reading
      } else {
        reached = reading.end.number
        const named = yield* this.fill(reading.contents)
        if (Either.isLeft(named)) return halt(Either.merge(named))
        if (!reading.isByLists || filters.covers(reached)) return yield* this.deliver(reading, Either.getOrThrow(named))
      }
      if (reading._tag === "Stay" || reading.final !== undefined) filters.noteGrowthNearHead(tip)
    }
  })

  readonly wait: Effect.Effect<void, ProviderError> = Effect.suspend(() => this.reader.wait)

  removalsOf(data: unknown): Either.Either<ReadonlyArray<Placed>, unknown> {
    return Either.flatMap(parseMark(data), (content) =>
      Either.map(eventsOf(this.delivering, content, "Removed"), (events) => events.reverse())
    )
  }

  blockNumberOf({ blockNumber }: Placed): bigint {
    return blockNumber
  }

  notesAt({ anchor }: Trail): ReadonlyArray<string> | undefined {
    const settled = this.members.settle(anchor.number)
    if (settled.length > 0) this.notes = this.notes?.concat(settled)
    return this.notes
  }

  looksPruned(block: bigint): Effect.Effect<boolean> {
    return this.reader.logs.looksPruned(block)
  }

  /** Loads the named lists, and names again what the blocks that can be undone have named. */
  private get start(): Effect.Effect<Halt<unknown> | undefined> {
    return Effect.map(this.reserve(noBlock), (refused) => {
      if (refused) return refused
      for (const { data } of this.naming.length > 0 ? this.place.trail.marks : []) {
        const filled = Either.flatMap(parseMark(data), (content) =>
          Either.all(this.naming.map((one) => one.fill(content)))
        )
        if (Either.isLeft(filled)) return halt(Either.merge(filled))
      }
      this.hasStarted = true
      return undefined
    })
  }

  private reserve(upTo: bigint): Effect.Effect<Halt<unknown> | undefined> {
    return Effect.match(this.members.reserve(upTo), { onFailure: halt, onSuccess: () => undefined })
  }

  /** Fills the lists block by block, and gives what some role wants of each. */
  private fill(contents: ReadonlyArray<Content>): Read<Either.Either<ReadonlyArray<Content>, unknown>> {
    return Effect.gen(this, function* () {
      for (const content of this.naming.length > 0 ? contents : []) {
        for (const matcher of this.naming) {
          const share = shareOf([matcher], content)
          if (isEmpty(share)) continue
          const filled = matcher.fill(yield* this.complete([matcher], share))
          if (Either.isLeft(filled)) return Either.map(filled, () => [])
        }
      }
      return Either.right(contents.map((content) => shareOf(this.matchers, content)))
    })
  }

  /** Reads what only the wanted logs and payments need. */
  private complete(matchers: ReadonlyArray<RoleMatcher>, share: Content): Read<Content> {
    return Effect.suspend(() => {
      const wanted = matchers.flatMap((matcher): ReadonlyArray<Wanted> => {
        const { subject } = matcher.role.part
        if (subject._tag !== "Logs" || subject.include.length === 0) return []
        return share.logs
          .filter(({ log }) => matcher.wantsLog(log))
          .map(({ log }) => ({ log, include: subject.include }))
      })
      const detailed = wanted.length > 0 ? this.details.complete(share, wanted) : Effect.succeed(share)
      return share.payments?.length && !this.reader.isTraced(share.number)
        ? Effect.flatMap(detailed, (content) => this.ether.confirm(content))
        : detailed
    })
  }

  private noteCost({ contents, end, final, isByLists }: Blocks, shares: ReadonlyArray<Content>): void {
    const { filters, place, reader } = this
    const { listing } = filters
    const count = (some: ReadonlyArray<Content>) => some.reduce((sum, { logs }) => sum + logs.length, 0)
    if (final !== undefined) filters.noteNearHead()
    else if (isByLists) {
      const blocks = Number(end.number - tipOf(place.trail).number)
      const read = { blocks, logs: count(contents), wanted: count(shares), mostBlocks: reader.logs.size.most }
      filters.noteHistory(read, place.follower.node.getLogs.mostValues)
    }
    if (filters.listing !== listing) reader.logs.size.restart()
  }

  private deliver(read: Blocks, shares: ReadonlyArray<Content>): Read<Outcome> {
    return Effect.gen(this, function* () {
      const { end, final } = read
      const { concurrency } = this.place
      const contents = yield* Effect.forEach(shares, (share) => this.complete(this.matchers, share), { concurrency })
      this.details.forget()
      this.noteCost(read, shares)
      const all = Either.all(contents.map((content) => eventsOf(this.delivering, content, "Added")))
      if (Either.isLeft(all)) return halt(Either.merge(all))
      const events = Either.getOrThrow(all).flat()
      if (final === undefined) return { _tag: "Settle", events, end }
      const marks = contents.map((content) => ({ number: content.number, hash: content.hash, data: toJson(content) }))
      return { _tag: "Extend", events, marks, final }
    })
  }
}

const shareOf = (matchers: ReadonlyArray<RoleMatcher>, content: Content): Content => ({
  ...content,
  logs: content.logs.filter(({ log }) => matchers.some((matcher) => matcher.wantsLog(log))),
  payments: content.payments?.filter((payment) =>
    matchers.some((matcher) => matcher.wantsPayment(payment, content.number))
  )
})

const isEmpty = ({ block, logs, payments = [] }: Content): boolean => !block && logs.length + payments.length === 0
