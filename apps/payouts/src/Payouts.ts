import { Context, Effect, Layer, type Option, Schema } from "effect"
import {
  type Account,
  Address,
  Contract,
  Erc20,
  type Hex,
  type Journal,
  once,
  type Params,
  type Provider,
  type Receipt,
  Send,
  type SendError,
  send,
  withParam
} from "effect-web3"

/** `amount` is in wei, or in the token's smallest unit. */
export const Payout = Schema.Struct({
  to: Address.Schema,
  amount: Schema.compose(Schema.String.pipe(Schema.pattern(/^[1-9]\d{0,76}$/)), Schema.BigInt),
  token: Schema.optional(Address.Schema)
})

export type Outcome =
  | { readonly status: "paid"; readonly hash: Hex; readonly block: number }
  | { readonly status: "pending"; readonly hashes: ReadonlyArray<Hex> }
  | { readonly status: "reverted" | "replaced"; readonly reason: string }

/** What is left of a send's errors once its outcomes are answers: this attempt broadcast nothing. */
export type NotSent = Exclude<SendError, { readonly _tag: "Reverted" | "Replaced" | "Unsettled" }>

export class Payouts extends Context.Tag("payouts/Payouts")<
  Payouts,
  {
    readonly pay: (key: string, payout: typeof Payout.Type) => Effect.Effect<Outcome, NotSent>
    readonly find: (key: string) => Effect.Effect<Option.Option<Outcome>, NotSent>
  }
>() {}

const outcomeOf = <R>(sending: Effect.Effect<Receipt, SendError<unknown>, R>): Effect.Effect<Outcome, NotSent, R> =>
  sending.pipe(
    Effect.map(
      (receipt): Outcome => ({ status: "paid", hash: receipt.transactionHash, block: Number(receipt.blockNumber) })
    ),
    Effect.catchTags({
      Unsettled: ({ pending }) => Effect.succeed<Outcome>({ status: "pending", hashes: pending.hashes }),
      Reverted: ({ message }) => Effect.succeed<Outcome>({ status: "reverted", reason: message }),
      Replaced: ({ message }) => Effect.succeed<Outcome>({ status: "replaced", reason: message })
    })
  )

type Services = Provider.Provider | Account.Account | Journal.Journal

export const layer = (params: Params): Layer.Layer<Payouts, NotSent, Services> =>
  Layer.effect(
    Payouts,
    Effect.gen(function* () {
      const context = yield* Effect.context<Services>()
      const open = yield* Send.recover
      if (open.length > 0) yield* Effect.logInfo(`Resumed ${open.length} open sends`)

      return {
        pay: (key, { to, amount, token }) =>
          outcomeOf(
            token === undefined
              ? send({ to, value: amount })
              : Contract.make(Erc20.abi, token).write.transfer(to, amount)
          ).pipe(once(`payout:${key}`), withParam(params), Effect.provide(context)),

        // The Journal knows which transaction it is, and the chain how deep.
        find: (key) =>
          Send.status(`payout:${key}`).pipe(
            Effect.flatMap(
              Effect.transposeMapOption(({ _tag, pending }) =>
                withParam(outcomeOf(Send.resume(pending)), { timeout: _tag === "Pending" ? "250 millis" : "3 seconds" })
              )
            ),
            withParam(params),
            Effect.provide(context)
          )
      }
    })
  )
