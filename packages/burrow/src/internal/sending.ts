import type { NodeError } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"
import { Duration, Effect, Exit, Schedule, type Scope } from "effect"
import * as Envelope from "../Envelope.js"
import {
  type BurrowError,
  ExecutionFailed,
  InvalidTransaction,
  Rejected,
  type Reverted,
  type SendError,
  TransactionUnsettled
} from "../Errors.js"
import * as ExecutionEvents from "../ExecutionEvents.js"
import { type Key, Signer } from "../Keys.js"
import * as Query from "../Query.js"
import * as Transact from "../Transact.js"
import { Burrow, type Connection, type Lane } from "./grpc/connection.js"
import { refuseOnce } from "./once.js"
import { CurrentParams, withParam } from "./params.js"
import { type Checked, check, inputsOf, mapInputs, type Transaction } from "./payload.js"
import { outcomeOf } from "./receipt.js"
import type { Receipt } from "./receiptModel.js"
import { isCut } from "./retry.js"
import { prefixed } from "./text.js"

/** The id of the chain, which is asked for once. */
export const chainId: Effect.Effect<string, BurrowError, Burrow> = Effect.gen(function* () {
  const { connection } = yield* Burrow
  connection.chainId ??= (yield* Query.status()).ChainID
  return connection.chainId
})

// The node looks in its state and only then subscribes, so one long wait can miss a commit between the two.
const oneWait = Duration.seconds(3)

/** Waits for a transaction's block, through lost connections, until the timeout. */
export const wait = (hash: Hex): Effect.Effect<Receipt, Reverted | ExecutionFailed | TransactionUnsettled, Burrow> =>
  Effect.gen(function* () {
    const { connection } = yield* Burrow
    const { timeout = connection.timeout } = yield* CurrentParams
    const execution = yield* ExecutionEvents.tx({ TxHash: hash, Wait: true }).pipe(
      withParam({ timeout: oneWait }),
      Effect.retry({ schedule: Schedule.spaced("100 millis"), while: isCut }),
      Effect.mapError((error) => new TransactionUnsettled({ hash, detail: error.message })),
      Effect.timeoutFail({
        duration: timeout,
        onTimeout: () => new TransactionUnsettled({ hash, detail: `no block has it after ${Duration.format(timeout)}` })
      })
    )
    return yield* outcomeOf(execution, true)
  })

const reasonOf = (message: string): string => message.split("}}, error: ").at(-1)!

const rejected = (cause: NodeError): Rejected => {
  const detail = reasonOf(cause.message)
  return new Rejected({ kind: /^insufficient funds/i.test(detail) ? "InsufficientFunds" : cause.kind, detail, cause })
}

const neverLeft = (error: BurrowError): boolean => error._tag === "TransportError" && !error.mayHaveArrived

/** Errors that the node gives before its mempool has taken a transaction. Any other leaves the outcome open. */
const isRefusal = (error: BurrowError): boolean =>
  error._tag === "NodeError" &&
  (error.kind !== "Unknown" ||
    /^(error \d+ returned by Tendermint|error signing|mempool is full|tx too large)/i.test(error.message))

const isDuplicate = (error: BurrowError): boolean => error.message.startsWith("tx already exists in cache")

const viaNode = ({ payload, type }: Checked): Effect.Effect<Receipt, SendError, Burrow> =>
  Effect.matchEffect(
    type === "CallTx"
      ? Transact.callTxSync(payload)
      : type === "SendTx"
        ? Transact.sendTxSync(payload)
        : Transact.nameTxSync(payload),
    {
      onSuccess: (execution) => Exit.fromEither(outcomeOf(execution, true)),
      onFailure: (error): Effect.Effect<Receipt, SendError, Burrow> => {
        if (neverLeft(error)) return error
        if (error._tag === "NodeError" && isRefusal(error)) return rejected(error)
        const [, code, detail] =
          /^error (\d+) - .*?exception during transaction execution: (.*)/s.exec(error.message) ?? []
        if (detail) return new ExecutionFailed({ code: Number(code), detail })
        const [, hash] = /^waiting for tx ([0-9A-F]{64})/.exec(error.message) ?? []
        return hash ? wait(prefixed(hash)) : new TransactionUnsettled({ detail: error.message })
      }
    }
  )

/** Offers the same envelope until the node answers. Fails only if it is certain that the node does not have it. */
const offer = (
  envelope: Envelope.Envelope,
  { retry }: Connection
): Effect.Effect<"taken" | "doubtful", BurrowError, Burrow> =>
  Effect.suspend(() => {
    let mayBeThere = false
    return Transact.broadcastTxAsync({ Envelope: Envelope.toMessage(envelope) }).pipe(
      Effect.tapError((error) =>
        Effect.sync(() => {
          mayBeThere ||= !neverLeft(error) && !isRefusal(error) && !isDuplicate(error)
        })
      ),
      Effect.retry({ schedule: retry, while: (error) => isCut(error) && !neverLeft(error) }),
      Effect.as("taken" as const),
      Effect.catchIf(
        () => mayBeThere,
        () => Effect.succeed("doubtful" as const)
      )
    )
  })

/** Its sequence lets it be committed only once, however often it is offered. */
const keepOffering = (envelope: Envelope.Envelope) =>
  Transact.broadcastTxAsync({ Envelope: Envelope.toMessage(envelope) }).pipe(
    Effect.delay("1 second"),
    Effect.retry({ until: isDuplicate }),
    Effect.ignore
  )

const laneOf = ({ lanes }: Connection, address: Address): Lane => {
  if (!lanes.has(address)) lanes.set(address, { turn: Effect.unsafeMakeSemaphore(1) })
  return lanes.get(address)!
}

const wrongSequence =
  /^Error invalid sequence in input TxInput\{([0-9A-F]{40}),.*expected input to have sequence (\d+)/s

const mostCorrections = 32

const claim = ({ awaited }: Connection, hash: Hex): Effect.Effect<Hex, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.as(
      Effect.sync(() => awaited.add(hash)),
      hash
    ),
    () => Effect.sync(() => awaited.delete(hash))
  )

/** Takes the next sequence of each input, and holds their lanes until the mempool has the transaction. */
const broadcast = (
  tx: Checked,
  keys: ReadonlyArray<Key<BurrowError>>
): Effect.Effect<Hex, SendError, Burrow | Scope.Scope> =>
  Effect.gen(function* () {
    const { connection } = yield* Burrow
    // Lanes are always taken in one order, so that sends with several inputs cannot deadlock.
    const addresses = [...new Set(inputsOf(tx).map((input) => input.Address))].sort()
    const lanes = new Map(addresses.map((address) => [address, laneOf(connection, address)]))
    const advance = () => {
      for (const lane of lanes.values()) lane.next! += 1n
    }

    const attempts = Effect.gen(function* () {
      const id = yield* chainId
      for (const [Address, lane] of lanes) lane.next ??= (yield* Query.getAccount({ Address })).Sequence + 1n
      for (let corrections = 0; ; corrections++) {
        const numbered = mapInputs(tx, (input) => ({ ...input, Sequence: lanes.get(input.Address)!.next! }))
        const envelope = yield* Envelope.sign({ ...numbered, chainId: id }, keys)
        const offered = yield* Effect.catchTag(offer(envelope, connection), "NodeError", Effect.succeed)
        if (offered === "taken" || offered === "doubtful") {
          advance()
          // An equal send that the node had lost waits for this very transaction. Ours is still to be made.
          if (connection.awaited.has(envelope.hash)) continue
          if (offered === "doubtful") yield* Effect.forkScoped(Effect.interruptible(keepOffering(envelope)))
          return yield* claim(connection, envelope.hash)
        }
        const [, address = "", expected] = wrongSequence.exec(reasonOf(offered.message)) ?? []
        const lane = lanes.get(prefixed(address))
        if (lane) lane.next = BigInt(expected!)
        // Another process has made an equal transaction with this sequence. Ours is still to be made.
        else if (isDuplicate(offered)) advance()
        else return yield* rejected(offered)
        if (corrections >= mostCorrections) return yield* rejected(offered)
      }
    })

    return yield* [...lanes.values()].reduce((inner, lane) => lane.turn.withPermits(1)(inner), attempts)
  })

/** The options of `send`. */
export interface SendOptions {
  /** The keys of inputs other than the Signer's. */
  readonly cosigners?: ReadonlyArray<Key<BurrowError>> | undefined
}

/** Signs a transaction with the next sequence of each input, broadcasts it, and waits for its block. */
export const send = (
  transaction: Transaction,
  { cosigners = [] }: SendOptions = {}
): Effect.Effect<Receipt, SendError, Burrow | Signer> =>
  Effect.gen(function* () {
    yield* refuseOnce("send")
    const signer = yield* Signer
    const tx = yield* check(transaction)
    if (inputsOf(tx).some((input) => input.Sequence !== 0n)) {
      const message = "send chooses the Sequence. To fix one, use Envelope.sign and Transact.broadcastTxSync"
      return yield* new InvalidTransaction({ reason: "Payload", message })
    }
    if (signer.sign) return yield* Effect.scoped(Effect.flatMap(broadcast(tx, [signer, ...cosigners]), wait))
    if (cosigners.length === 0) return yield* viaNode(tx)
    return yield* new InvalidTransaction({ reason: "Signer", message: "The node signs every input or none" })
  }).pipe(Effect.withSpan("Burrow.send", { attributes: { type: transaction.type }, captureStackTrace: false }))

/** Pays an account from the Signer. An account that does not exist is created, if the Signer may do that. */
export const transfer = (to: Address, amount: bigint): Effect.Effect<Receipt, SendError, Burrow | Signer> =>
  Effect.flatMap(Signer, ({ address }) =>
    send({
      type: "SendTx",
      payload: { Inputs: [{ Address: address, Amount: amount }], Outputs: [{ Address: to, Amount: amount }] }
    })
  )
