import { Account } from "@effect-web3/account"
import { type Address, Hex } from "@effect-web3/primitives"
import {
  type BlockId,
  type CallRequest,
  Eth,
  InvalidResponse,
  type Log,
  NodeError,
  Provider,
  type ProviderError,
  type SimulatedBlock,
  type Simulation
} from "@effect-web3/provider"
import type { CallError } from "@effect-web3/send"
import { NoContract, Prepared, Reverted } from "@effect-web3/transaction"
import { Context, Effect, Option } from "effect"
import { prepareAll, type Requests } from "./requests.js"

type Request = Prepared.Prepared<unknown, unknown>
type Overrides = Omit<Simulation["blockStateCalls"][number], "calls">

interface Setup extends Overrides {
  readonly calls: ReadonlyArray<CallRequest>
  readonly block: BlockId | undefined
  /** The addresses that have shown that they have code. */
  readonly withCode: Set<Address>
}

const method = "eth_simulateV1"

const simulateBlock = ({
  block,
  withCode: _,
  ...one
}: Setup): Effect.Effect<SimulatedBlock, ProviderError, Provider.Provider> =>
  Effect.flatMap(Eth.simulateV1({ blockStateCalls: [one] }, block), (blocks) => {
    // When the block's number is overridden, the node fills the gap with empty blocks.
    const made = blocks.at(-1)
    return made?.calls.length === one.calls.length
      ? Effect.succeed(made)
      : Effect.fail(new InvalidResponse({ method, detail: "it has another number of calls" }))
  })

/** With EIP-7708, it logs each payment of ether, also one to an address without code. */
const systemAddress: Address = "0xfffffffffffffffffffffffffffffffffffffffe"

const probe: Address = "0x00000000000000000000000000000000000c0de5"

/** An earlier request or an override may have given the address its code, so the simulation is asked, not the chain. */
const requireCode = (setup: Setup, address: Address, index: number) => {
  // PUSH20 address, EXTCODESIZE, PUSH1 26, JUMPI, INVALID, JUMPDEST
  const code = Hex.concat("0x73", address, "0x3b601a57fe5b")
  const stateOverrides = { ...setup.stateOverrides, [probe]: { code } }
  return Effect.flatMap(
    simulateBlock({ ...setup, stateOverrides, calls: [...setup.calls.slice(0, index), { to: probe }] }),
    ({ calls }) => (calls[index]!.status === "success" ? Effect.void : Effect.fail(new NoContract({ address })))
  )
}

const failureOf = (
  request: Request,
  { error, returnData, gasUsed }: SimulatedBlock["calls"][number],
  index: number
) => {
  // anvil says only that the execution failed.
  if (/out ?of ?gas/i.test(error?.message ?? "") || (returnData === "0x" && gasUsed === request.params.gasLimit)) {
    return new NodeError({ kind: "Unknown", method, code: error?.code, message: `Request ${index} ran out of gas` })
  }
  // geth puts the bytes of a revert in the error, and anvil in the result.
  const data = returnData === "0x" && Hex.is(error?.data) ? (error.data.toLowerCase() as Hex) : returnData
  return new Reverted({ data, index, reason: Prepared.reasonOf(request.method, data) })
}

/** Whole logs, so that `contract.logs` decodes them. Their block and transaction are made up. */
const logsOf = ({ calls, hash, number, transactions }: SimulatedBlock, index: number): ReadonlyArray<Log> => {
  const transaction = transactions[index] ?? "0x"
  const transactionHash = typeof transaction === "string" ? transaction : transaction.hash
  return calls[index]!.logs.map((log, at) => ({
    ...log,
    blockHash: hash,
    blockNumber: number,
    transactionHash,
    transactionIndex: index,
    logIndex: log.logIndex ?? at
  }))
}

const outcomeOf = (
  setup: Setup,
  made: SimulatedBlock,
  request: Request,
  index: number
): Effect.Effect<unknown, CallError<unknown>, Provider.Provider> =>
  Effect.gen(function* () {
    const call = made.calls[index]!
    const { returnData, gasUsed, status } = call
    if (status !== "success") return yield* Effect.fail(failureOf(request, call, index))
    const { method, params } = request
    const isSilent = returnData === "0x" && call.logs.every(({ address }) => address === systemAddress)
    if (method !== undefined && params.to !== null && !setup.withCode.has(params.to)) {
      if (isSilent) yield* requireCode(setup, params.to, index)
      setup.withCode.add(params.to)
    }
    const result = method === undefined ? returnData : yield* method.decodeResult(returnData)
    return { result, logs: logsOf(made, index), gasUsed }
  })

export const run = (
  requests: Requests,
  { stateOverrides, blockOverrides }: Overrides
): Effect.Effect<ReadonlyArray<unknown>, CallError<unknown>> =>
  Effect.gen(function* () {
    const context = yield* Effect.context<never>()
    const { each, provider } = yield* prepareAll(context, requests, "call")
    if (provider === undefined) return []
    const account = Option.getOrUndefined(Context.getOption(context, Account.Account))
    const { from = account?.address, block } = yield* Prepared.params({}, {})
    const calls = each.map(({ params }) => Prepared.toCall(params, params.from ?? from))
    const setup = { stateOverrides, blockOverrides, calls, block, withCode: new Set<Address>() }
    return yield* simulateBlock(setup).pipe(
      Effect.flatMap((made) => Effect.forEach(each, (request, index) => outcomeOf(setup, made, request, index))),
      Effect.provideService(Provider.Provider, provider)
    )
  })
