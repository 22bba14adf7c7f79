// Decides which of a block's contents each part of a plan wants, and makes their events. It asks the node nothing.
import type { Hex } from "@effect-web3/primitives"
import { Either, Option, Predicate } from "effect"
import type { Block, Log, Transaction } from "../../Results.js"
import { invalidRequest } from "../method.js"
import { matcher as logMatcher } from "../stream/selection.js"
import type { Content, Payment, TransferEvent } from "./content.js"
import type { Members } from "./members.js"
import { addressIn, type Include, parseAddresses } from "./part.js"
import type { Role } from "./plan.js"

/** A role, with its bounds as numbers. */
export interface Bounded extends Role {
  readonly first: bigint
  readonly last: bigint | undefined
}

export interface Placed {
  readonly event: unknown
  readonly blockNumber: bigint
}

type Tag = "Added" | "Removed"

const withHashes = (block: Block<Hex | Transaction>): Block<Hex | Transaction> =>
  block.transactions.every(Predicate.isString)
    ? block
    : { ...block, transactions: block.transactions.map((one) => (typeof one === "string" ? one : one.hash)) }

const logEvent = (_tag: Tag, log: Log, include: ReadonlyArray<Include>, content: Content): object => {
  const event: { _tag: Tag; log: Log } & Partial<Record<Include, unknown>> = { _tag, log }
  for (const field of include) {
    if (field === "timestamp") event.timestamp = content.timestamp
    else if (field === "block") event.block = withHashes(content.block!.value)
    else event[field] = content[`${field}s`]![log.transactionHash]!.value
  }
  return event
}

const etherEvent = (_tag: Tag, payment: Payment, { hash: blockHash, number: blockNumber }: Content): TransferEvent => {
  const { from, index, to, transactionHash, transactionIndex, value } = payment
  const id = `${blockHash}:${transactionHash === null ? "withdrawal" : `${transactionIndex}:ether`}:${index}`
  return { _tag, id, token: null, from, to, value, blockNumber, blockHash, transactionHash }
}

/** One role's view of a block. */
export class RoleMatcher {
  private readonly matches: (log: Log) => boolean

  constructor(
    readonly role: Bounded,
    private readonly members: Members
  ) {
    const { subject } = role.part
    this.matches = subject._tag === "Logs" ? logMatcher(subject.selection) : () => false
  }

  isActive(block: bigint): boolean {
    return block >= this.role.first && block <= (this.role.last ?? block)
  }

  wantsLog(log: Log): boolean {
    const { subject } = this.role.part
    return (
      subject._tag === "Logs" &&
      this.isActive(log.blockNumber) &&
      this.matches(log) &&
      subject.lists.every(
        (list, at) =>
          !list || this.members.counts(list, at === 0 ? log.address : addressIn(log.topics[at - 1]), log.blockNumber)
      )
    )
  }

  wantsPayment({ from, index, to, transactionHash }: Payment, block: bigint): boolean {
    const { subject } = this.role.part
    return (
      subject._tag === "Ether" &&
      this.isActive(block) &&
      (subject.isTraced || index === 0 || transactionHash === null) &&
      this.members.counts(subject.lists[0], from, block) &&
      this.members.counts(subject.lists[1], to, block)
    )
  }

  /** Puts the addresses that its events name on its list. */
  fill(content: Content): Either.Either<void, unknown> {
    const list = this.role.fills!
    return Either.flatMap(eventsOf([this], content, "Added"), (events) =>
      Either.mapBoth(parseAddresses(events.flatMap(({ event }) => list.addressesOf(event as never) ?? [])), {
        onLeft: (problem) => invalidRequest("Watchlist.fromEvents", `in block ${content.number}: ${problem}`),
        onRight: (addresses) => {
          for (const address of addresses) this.members.name(list, address, content.number)
        }
      })
    )
  }
}

/** In chain order: the block, and then for each transaction its ether and its logs. */
export const eventsOf = (
  matchers: ReadonlyArray<RoleMatcher>,
  content: Content,
  _tag: Tag
): Either.Either<Array<Placed>, unknown> => {
  const { block, logs, number: blockNumber, payments = [] } = content
  const events: Array<Placed> = []
  const failures: Array<unknown> = []
  const emit = ({ role }: RoleMatcher, event: object) => {
    Either.match(role.part.decode(event), {
      onLeft: (failure) => failures.push(failure),
      onRight: (decoded) => Option.isSome(decoded) && events.push({ event: decoded.value, blockNumber })
    })
  }
  let paid = 0
  const emitPayments = (upTo: number) => {
    for (; paid < payments.length && payments[paid]!.transactionIndex <= upTo; paid++) {
      for (const matcher of matchers) {
        if (matcher.wantsPayment(payments[paid]!, blockNumber))
          emit(matcher, etherEvent(_tag, payments[paid]!, content))
      }
    }
  }

  for (const matcher of matchers) {
    const { subject } = matcher.role.part
    if (block && subject._tag === "Blocks" && matcher.isActive(blockNumber)) {
      emit(matcher, { _tag, block: subject.full ? block.value : withHashes(block.value) })
    }
  }
  for (const { log } of logs) {
    emitPayments(log.transactionIndex)
    for (const matcher of matchers) {
      const { subject } = matcher.role.part
      if (subject._tag === "Logs" && matcher.wantsLog(log)) emit(matcher, logEvent(_tag, log, subject.include, content))
    }
  }
  emitPayments(Infinity)
  return failures.length > 0 ? Either.left(failures[0]) : Either.right(events)
}
