import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Receipt } from "@effect-web3/provider"
import { once, Send } from "@effect-web3/send"
import { Effect, Option } from "effect"
import { DeployConflict } from "../Errors.js"
import type { RecordedTransaction, StepRecord } from "./records.js"
import { attempting, binding, finish, isKeyConflict, named, type Run } from "./run.js"

export const transactionOf = (receipt: Receipt, from: Address): RecordedTransaction => ({
  hash: receipt.transactionHash,
  from,
  blockNumber: receipt.blockNumber,
  blockHash: receipt.blockHash,
  gasUsed: receipt.gasUsed
})

/** Runs a recorded step as far as its send, to learn whether that is still the same. Anyone may have been its sender. */
const compare = <E, R>(run: Run, name: string, record: StepRecord, effect: Effect.Effect<unknown, E, R>) => {
  const { authorizationList, data, to, value = 0n } = record
  const key = run.tap.probe(name, { to, value, data, authorizationList })
  return Effect.catchAll(once(effect, key), (error): Effect.Effect<void, E | DeployConflict> => {
    if (!isKeyConflict(error, key)) return Effect.fail(error)
    const fields = error.fields.filter((field) => field !== "from")
    return fields.length === 0 ? Effect.void : new DeployConflict({ step: name, fields })
  })
}

const receiptOf = (hash: Hex, { provider }: Run) =>
  Effect.gen(function* () {
    for (;;) {
      const receipt = yield* Eth.getTransactionReceipt(hash)
      if (Option.isSome(receipt)) return receipt.value
      yield* Effect.sleep(provider.pollInterval)
    }
  })

/** The receipt of what went out under a key, unless nothing did or the step recovered from its failure. */
const outcomeOf = (run: Run, key: string) =>
  Effect.gen(function* () {
    const status = Option.getOrUndefined(yield* Send.status(key))
    if (status?._tag === "Pending") return yield* Send.resume(status.pending)
    return status?._tag === "Mined" ? yield* receiptOf(status.hash, run) : undefined
  })

export const step = <E, R>(name: string, effect: Effect.Effect<unknown, E, R>) =>
  named("web3.deploy.step", name, (run) =>
    Effect.gen(function* () {
      const record = binding(run, name)
      if (record?.kind === "contract") return yield* new DeployConflict({ step: name, fields: ["kind"] })
      if (record !== undefined) {
        yield* compare(run, name, record, effect)
        return yield* run.report({ _tag: "Skipped", name, record })
      }
      const { key, receipt } = yield* attempting(run, name, ({ key }) =>
        Effect.map(Effect.zipRight(once(effect, key), outcomeOf(run, key)), (receipt) => ({ key, receipt }))
      )
      if (receipt === undefined) return yield* run.report({ _tag: "Skipped", name, record: undefined })
      const { content, from } = run.tap.entry(key)!
      const transaction = transactionOf(receipt, from)
      yield* finish(run, name, { kind: "step", ...content, value: content.value || undefined, transaction }, receipt)
    })
  )
