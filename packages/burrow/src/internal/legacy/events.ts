import { InvalidResponse } from "@effect-web3/jsonrpc"
import { Address } from "@effect-web3/primitives"
import { Effect, Either, Predicate, Schema as S, Schedule, Stream } from "effect"
import type { BurrowError } from "../../Errors.js"
import { bare, notSent } from "../text.js"
import { Legacy } from "./client.js"
import { type Answer, declare } from "./declare.js"
import type { CallEvent, LogEvent, TxEvent } from "./model.js"
import * as Wire from "./schemas.js"

const subscribeMethod = "burrow.eventSubscribe"

/** Starts a subscription, and gives its id. The node accepts any event id. */
export const eventSubscribe = (eventId: string): Answer<string> =>
  declare("eventSubscribe", S.Struct({ event_id: S.String }), Wire.field("sub_id", S.String))({ event_id: eventId })

/** The events since the last poll, as the node sent them. The socket does not have this method. */
export const eventPoll = (subId: string): Answer<ReadonlyArray<unknown>> =>
  declare("eventPoll", S.Struct({ sub_id: S.String }), Wire.field("events", Wire.list(S.Unknown)))({ sub_id: subId })

// On the socket, the node looks for the subscription's id in event_id.
const bothIds = (id: string | number) => ({ sub_id: `${id}`, event_id: `${id}` })

const Ids = S.Struct({ sub_id: S.String, event_id: S.optional(S.String) })

/** Ends a subscription. */
export const eventUnsubscribe = (subId: string): Answer<boolean> =>
  Effect.flatMap(Legacy, ({ connection }) =>
    declare(
      "eventUnsubscribe",
      Ids,
      Wire.field("result", S.Boolean)
    )(connection.canSubscribe ? bothIds(subId) : { sub_id: subId })
  )

/** Events from now on. The node keeps no history, so the stream fails wherever it could have missed one. */
export type Events<A> = Stream.Stream<A, BurrowError, Legacy>

/** The options of a subscription. */
export interface EventOptions {
  /** Runs once the node has accepted the subscription. */
  readonly onSubscribed?: Effect.Effect<void> | undefined
}

const mostWaiting = 16_384

/** The events of any id, as the node sent them: pushed on the socket, and polled over HTTP. */
export const events = (eventId: string, { onSubscribed = Effect.void }: EventOptions = {}): Events<unknown> =>
  Effect.gen(function* () {
    const { connection } = yield* Legacy
    if (connection.canSubscribe) {
      return connection.subscribe({
        method: subscribeMethod,
        params: { event_id: eventId },
        idOf: (result) => Predicate.hasProperty(result, "sub_id") && result.sub_id,
        unsubscribe: "burrow.eventUnsubscribe",
        unsubscribeParams: bothIds,
        resubscribe: false,
        onSubscribed
      })
    }
    const id = yield* eventSubscribe(eventId)
    // The node forgets an idle subscription by itself, so this is not worth a long wait.
    yield* Effect.addFinalizer(() =>
      eventUnsubscribe(id).pipe(Effect.timeout("1 second"), Effect.interruptible, Effect.ignore)
    )
    yield* onSubscribed
    // Polling goes on behind a slow consumer, to keep the subscription alive.
    return Stream.repeatEffectWithSchedule(eventPoll(id), Schedule.spaced(connection.pollInterval)).pipe(
      Stream.flattenIterables,
      Stream.buffer({ capacity: mostWaiting })
    )
  }).pipe(Stream.unwrapScoped)

const typed = <A, I>(schema: S.Schema<A, I>, eventId: string, options: EventOptions | undefined): Events<A> => {
  const decode = S.decodeUnknown(schema)
  return Stream.mapEffect(events(eventId, options), (event) =>
    Effect.mapError(
      decode(event),
      (error) => new InvalidResponse({ method: subscribeMethod, detail: Wire.describe(error) })
    )
  )
}

type OfAccount<A> = (address: Address, options?: EventOptions) => Events<A>

const ofAccount =
  <A, I>(schema: S.Schema<A, I>, idOf: (address: string) => string): OfAccount<A> =>
  (address, options) =>
    Either.match(Address.parse(address), {
      onLeft: ({ message }) => Stream.fail(notSent("InvalidRequest", subscribeMethod, message)),
      onRight: (valid) => typed(schema, idOf(bare(valid)), options)
    })

/** The logs of a contract. */
export const logEvents: OfAccount<LogEvent> = ofAccount(Wire.LogEvent, (address) => `Log/${address}`)

/** The calls of a contract. */
export const callEvents: OfAccount<CallEvent> = ofAccount(Wire.CallEvent, (address) => `Acc/${address}/Call`)

/** The transactions that an account pays for. */
export const inputEvents: OfAccount<TxEvent> = ofAccount(Wire.TxEvent, (address) => `Acc/${address}/Input`)

/** The transactions that pay an account. */
export const outputEvents: OfAccount<TxEvent> = ofAccount(Wire.TxEvent, (address) => `Acc/${address}/Output`)

/** The changes of a name. */
export const nameEvents = (name: string, options?: EventOptions): Events<TxEvent> =>
  typed(Wire.TxEvent, `NameReg/${name}`, options)
