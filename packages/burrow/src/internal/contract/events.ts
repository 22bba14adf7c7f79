import { Abi } from "@effect-web3/abi"
import { Array as Arr, Effect, Either, Exit, Option, Schedule, Stream } from "effect"
import * as ExecutionEvents from "../../ExecutionEvents.js"
import type { BlockRange, Input } from "../../Messages.js"
import * as Where from "../../Where.js"
import { Burrow } from "../grpc/connection.js"
import { farEnd, latestHeight } from "../grpc/resume.js"
import { lastingLogs, logsOf } from "../receipt.js"
import type { Log } from "../receiptModel.js"
import { isCut } from "../retry.js"
import type { Target } from "./calls.js"
import type { EventOptions, Events } from "./model.js"

export const everyEvent = (abi: Abi.Abi): Array<Abi.Event> => [...new Set([...Abi.events(abi).values()].flat())]

/** Reads a log as one of these events. One that belongs to another event of the ABI is not taken for an anonymous one. */
const decoderOf = ({ abi, address }: Target, events: ReadonlyArray<Abi.Event>) => {
  const decode = Abi.logDecoder(events)
  const others = everyEvent(abi).filter((event) => !event.anonymous && !events.includes(event))
  return (log: Log) =>
    log.address !== address || others.some((event) => event.matches(log))
      ? Either.right(Option.none())
      : Either.map(
          decode(log),
          Option.map((event) => ({ ...event, log }))
        )
}

export const decodeLogs = (target: Target, events: ReadonlyArray<Abi.Event>, logs: ReadonlyArray<Log>) =>
  Arr.getSomes(Arr.getRights(logs.map(decoderOf(target, events))))

const conditionsOf = (topics: Abi.Topics): Array<Where.Where> =>
  topics.flatMap((choices, index) =>
    choices === null ? [] : Where.or(...[choices].flat().map((topic) => Where.eq(`Log${index}` as "Log0", topic)))
  )

const queryOf = ({ address }: Target, filters: ReadonlyArray<Abi.Topics>): Where.Where => {
  const alternatives = filters.map(conditionsOf)
  const isOpen = alternatives.length === 0 || alternatives.some((conditions) => conditions.length === 0)
  const topics = isOpen ? [] : [Where.or(...alternatives.map((conditions) => Where.and(...conditions)))]
  return Where.and(Where.eq("EventType", "LogEvent"), Where.eq("Address", address), ...topics)
}

/** The node leaves out reverted transactions, but not reverted inner calls. Only the whole transaction shows those. */
const lasting = (logs: Arr.NonEmptyArray<Log>) =>
  Effect.gen(function* () {
    const TxHash = logs[0].transactionHash
    // A log that was restored from a dump has no transaction.
    if (TxHash === "0x") return logs
    const { reconnect } = (yield* Burrow).connection
    const execution = yield* Effect.retry(ExecutionEvents.tx({ TxHash }), Schedule.whileInput(reconnect, isCut))
    const indexes = new Set(lastingLogs(execution).map(({ index }) => index))
    return logs.filter(({ index }) => indexes.has(index))
  })

export const streamEvents = (
  target: Target,
  events: ReadonlyArray<Abi.Event>,
  filter: unknown,
  { fromBlock, onUndecodable, toBlock }: EventOptions = {}
): Events<Abi.DecodedEvent> =>
  Effect.gen(function* () {
    // A filter need suit only some of the events that share a name.
    const tried = events.map((event) => Either.map(event.topics(filter), (topics) => ({ event, topics })))
    const suited = Arr.getRights(tried)
    const failure = Arr.getLefts(tried).find(({ reason }) => reason === "InvalidAbi" || suited.length === 0)
    if (failure) return yield* failure
    const decode = decoderOf(
      target,
      suited.map(({ event }) => event)
    )
    const BlockRange: Input<BlockRange> = {
      Start: fromBlock === 0n ? { Type: "FIRST" } : { Index: fromBlock ?? (yield* latestHeight) + 1n },
      End: toBlock === "latest" ? { Type: "LATEST" } : { Index: toBlock ?? farEnd }
    }
    const Query = queryOf(
      target,
      suited.map(({ topics }) => topics)
    )
    return ExecutionEvents.events({ BlockRange, Query }).pipe(
      Stream.mapConcat((block) => Object.values(Arr.groupBy(logsOf(block.Events), (log) => log.transactionHash))),
      Stream.mapConcatEffect(lasting),
      Stream.mapEffect((log) =>
        Exit.fromEither(
          onUndecodable === "skip" ? Either.orElse(decode(log), () => Either.right(Option.none())) : decode(log)
        )
      ),
      Stream.filterMap((event) => event)
    )
  }).pipe(Stream.unwrap)
