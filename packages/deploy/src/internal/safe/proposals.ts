// A step that a Safe must make: its proposal, and the record of its execution.
import type { Address } from "@effect-web3/primitives"
import { Eth, Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { type Journal, type JournalError, Submitter } from "@effect-web3/send"
import { InvalidRequest, Prepared } from "@effect-web3/transaction"
import { Effect, Option, Scope } from "effect"
import { type DeployConflict, DeployError } from "../../Errors.js"
import { conflict, finish } from "../named.js"
import { oneSend } from "../oneSend.js"
import { differences, type Proposal, type StepRecord, transactionOf } from "../records.js"
import { keyOf } from "../sends.js"
import type { Batch, Run } from "../state.js"
import { type Call, type Execution, executionsSince, positionOf } from "./executions.js"
import { forkOf, rehearse } from "./fork.js"

type Work<E = never, R = never> = Effect.Effect<void, E | DeployError | ProviderError, R | Provider.Provider>

const submissionOf = <Reason>(from: Address, receipt: Receipt): Submitter.Submission<Reason> => ({
  pending: () => ({ from, nonce: 0, hashes: [receipt.transactionHash] }),
  hash: Effect.succeed(receipt.transactionHash),
  outcome: Effect.succeed(receipt),
  wait: () => Effect.succeed(receipt),
  cancel: Effect.void
})

/** The Submitter of a Safe: it makes the call on the fork, and tells `onMade`. */
const onFork =
  (safe: Address, batch: Batch, onMade: (call: Call, receipt: Receipt) => void): Submitter.Submitter =>
  (order) =>
    Effect.gen(function* () {
      const { authorizationList, data, to, value } = order.content
      if (to === null || authorizationList !== undefined || order.method?.batch) {
        return yield* new InvalidRequest({ field: "step", problem: "A Safe's batch can hold only single calls" })
      }
      yield* Prepared.requireTarget(order)
      const receipt = yield* rehearse(safe, order)
      onMade({ to, value: value || undefined, data }, receipt)
      return submissionOf(safe, receipt)
    }).pipe(
      Effect.provideServiceEffect(
        Provider.Provider,
        Effect.sync(() => batch.fork!)
      )
    ) as never

/** Until the batch has a call, the run goes on sending, and an earlier fork would lack that. */
const refreshFork = ({ batch, isDry, provider, scope }: Run, head: bigint): Work =>
  Effect.gen(function* () {
    if (batch.calls.size > 0 || batch.forkedAt === head) return
    batch.fork = isDry ? provider : yield* Scope.extend(forkOf(provider), scope)
    batch.forkedAt = head
  })

/** Adds a step's send to the run's batch. A dry run is on a fork already, and goes on as if it had been executed. */
export const propose = <E, R>(
  run: Run,
  name: string,
  { mayReplace, safe }: { readonly safe: Address; readonly mayReplace: boolean },
  effect: Effect.Effect<unknown, E, R>
): Work<E | DeployConflict | JournalError, R | Journal.Journal> =>
  Effect.gen(function* () {
    const { batch, isDry } = run
    const position = yield* positionOf(safe)
    yield* batch.lock.withPermits(1)(refreshFork(run, position.blockNumber))
    let made: { readonly call: Call; readonly receipt: Receipt } | undefined
    const submitter = onFork(safe, batch, (call, receipt) => {
      made = { call, receipt }
      // At once, so that the batch has its calls in the order in which they were checked.
      if (!isDry) batch.calls.set(name, { safe, ...call, ...position })
    })
    const inTurn: Submitter.Wrapper = () => (order) => batch.lock.withPermits(1)(submitter(order))
    yield* oneSend(name, keyOf(name, "safe"), effect).pipe(
      Effect.provideService(Submitter.Wrappers, [...(yield* Submitter.Wrappers), inTurn]),
      Effect.provideService(Provider.Provider, run.scriptProvider),
      Effect.onError(() => Effect.sync(() => batch.calls.delete(name)))
    )
    if (made === undefined) return yield* run.report({ _tag: "Skipped", name, record: undefined })

    const earlier = run.store.proposals.get(name)
    const fields = earlier ? [...(earlier.safe === safe ? [] : ["sender"]), ...differences(earlier, made.call)] : []
    if (fields.length > 0 && !mayReplace) {
      batch.calls.delete(name)
      return yield* conflict(run, name, fields)
    }
    if (fields.length > 0)
      yield* Effect.logWarning(`"${name}" has changed. If its earlier batch is queued, reject that.`)
    if (!isDry) return void (earlier && fields.length === 0 && batch.calls.set(name, earlier))
    const transaction = transactionOf(made.receipt, safe)
    const record: StepRecord = {
      kind: "step",
      ...made.call,
      safe: { address: safe, nonce: position.nonce, index: 0 },
      transaction
    }
    yield* finish(run, name, record, made.receipt)
  })

/** Where an execution has this call, and no other name has claimed it: two names may ask for the same. */
const placeIn = (run: Run, proposal: Proposal, { calls = [], nonce }: Execution): number => {
  const claimed = [...run.store.records.values()].flatMap((record) =>
    record.kind === "step" && record.safe?.address === proposal.safe && record.safe.nonce === nonce
      ? record.safe.index
      : []
  )
  return calls.findIndex((call, index) => differences(proposal, call).length === 0 && !claimed.includes(index))
}

const recordAs = (run: Run, name: string, proposal: Proposal, execution: Execution, index: number): Work =>
  Effect.gen(function* () {
    const { data, safe: address, to, value } = proposal
    const { nonce, transactionHash } = execution
    const receipt = Option.getOrUndefined(yield* Eth.getTransactionReceipt(transactionHash))
    if (receipt === undefined) {
      const message = `The Safe has executed "${name}" in ${transactionHash}, and the node has no receipt of that.`
      return yield* new DeployError({ reason: "NotOnChain", message })
    }
    const transaction = transactionOf(receipt, address)
    const record: StepRecord = { kind: "step", to, value, data, safe: { address, nonce, index }, transaction }
    yield* finish(run, name, record, undefined, `executed by the Safe in ${transactionHash}`)
  })

/** Records a name's proposal as done if the Safe has executed it. */
export const settle = (run: Run, name: string, isInEffect: boolean): Work =>
  Effect.gen(function* () {
    const proposal = run.store.proposals.get(name)
    if (proposal === undefined || run.conflicts !== undefined) return
    const executions = yield* executionsSince(proposal)
    for (const execution of executions) {
      const index = placeIn(run, proposal, execution)
      if (index >= 0) return yield* recordAs(run, name, proposal, execution, index)
    }
    const unread = executions.find(({ calls }) => calls === undefined)
    if (isInEffect || (unread && run.redo.has(name))) return yield* run.store.withdraw(name)
    if (unread === undefined) return
    if (run.keep.has(name)) return yield* recordAs(run, name, proposal, unread, 0)
    const quoted = JSON.stringify(name)
    return yield* new DeployError({
      reason: "NotOnChain",
      message: `The Safe has executed ${unread.transactionHash}, whose calls cannot be read from the chain.\nIf ${quoted} was among them, run again with --keep ${quoted}, and otherwise with --redo ${quoted}.`
    })
  }).pipe(run.batch.lock.withPermits(1))
