import { type Duration, Effect, Option, Schema } from "effect"
import { Address, Contract, call, Erc20, type Hex, Send, type TxRequest } from "effect-web3"
import { Outbox } from "effect-web3/sql"

/** `amount` is in wei, or in the token's smallest unit. */
export const Payout = Schema.Struct({
  to: Address.Schema,
  amount: Schema.compose(Schema.String.pipe(Schema.pattern(/^[1-9]\d{0,76}$/)), Schema.BigInt),
  token: Schema.optional(Address.Schema)
})

export type Terms = { readonly payers: ReadonlyArray<Address>; readonly wait: Duration.Duration }

export type Answer =
  | { readonly status: "paid"; readonly hash: Hex; readonly block: number }
  | { readonly status: "pending"; readonly hashes: ReadonlyArray<Hex>; readonly reason?: string | undefined }
  | { readonly status: "reverted" | "replaced"; readonly reason: string }

const answerOf = (it: Outbox.Status | Send.Status): Answer => {
  if (it._tag === "Confirmed" || it._tag === "Mined")
    return { status: "paid", hash: it.hash, block: Number(it.blockNumber) }
  if (it._tag === "Failed") return { status: "reverted", reason: it.message }
  if (it._tag === "Reverted") return { status: "reverted", reason: `Transaction ${it.hash} was mined and reverted` }
  if (it._tag === "Cancelled" || it._tag === "Replaced") return { status: "replaced", reason: it._tag }
  if ("pending" in it) return { status: "pending", hashes: it.pending.hashes }
  return { status: "pending", hashes: it._tag === "Pending" ? it.hashes : [], reason: it.waiting?.message }
}

/** A key that was sent before there was an Outbox is only in the Journal. */
export const find = (key: string) =>
  Effect.map(Effect.all([Outbox.status(`payout:${key}`), Send.status(`payout:${key}`)]), (found) =>
    Option.map(
      Option.orElse(found[0], () => found[1]),
      answerOf
    )
  )

/** Turns away what no account could pay now, so that its key stays free. If the node is down, the payout is queued. */
const rehearse = (request: TxRequest<unknown, unknown>, payers: ReadonlyArray<Address>) =>
  Effect.firstSuccessOf(payers.map((from) => call({ ...request, from }))).pipe(
    Effect.timeoutOption("2 seconds"),
    Effect.catchIf(
      (error) => !/Reverted|NoContract|InsufficientFunds/.test(error._tag === "NodeError" ? error.kind : error._tag),
      () => Effect.void
    )
  )

export const pay = (key: string, { to, amount, token }: typeof Payout.Type, { payers, wait }: Terms) =>
  Effect.gen(function* () {
    const request = token ? Contract.make(Erc20.abi, token).request.transfer(to, amount) : { to, value: amount }
    // It may fail just because this very payout has been made.
    yield* Effect.catchAll(rehearse(request, payers), (error) =>
      Effect.filterOrFail(find(key), Option.isSome, () => error)
    )
    yield* Outbox.enqueue(`payout:${key}`, request)
    const answer = Effect.map(find(key), Option.getOrThrow)
    const settled = Effect.repeat(Effect.delay(answer, "100 millis"), { until: ({ status }) => status !== "pending" })
    return yield* Effect.raceFirst(settled, Effect.delay(answer, wait))
  })
