// The chain behind a fake contract: as much of a node as its calls and its streams ask for.

import { Abi } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { type Log, Provider, type Receipt } from "@effect-web3/provider"
import { Effect, Either, Exit, type Scope } from "effect"
import { hasTopics } from "./events.js"

export type AnswerCall = (call: {
  readonly to?: Address
  readonly data?: Hex
}) => Effect.Effect<unknown, Provider.ProviderError>

export const hashOf = (text: string): Hex => Hex.keccak256(Hex.fromText(text))

/** The chain of a fake has block 0, and block 1 with all its events. */
const blockAt = (number: string) => ({
  number,
  hash: hashOf(`block ${Number(number)}`),
  parentHash: hashOf(`block ${Number(number) - 1}`),
  timestamp: number,
  gasLimit: "0x0",
  gasUsed: "0x0",
  transactions: []
})

const place = (transaction: number) => ({
  transactionHash: hashOf(`transaction ${transaction}`),
  transactionIndex: transaction,
  blockHash: blockAt("0x1").hash,
  blockNumber: 1n
})

export const toLogs = (
  abi: Abi.Abi,
  address: Address,
  events: ReadonlyArray<Abi.DecodedEvent>,
  transaction: number
): Effect.Effect<ReadonlyArray<Log>> =>
  Effect.forEach(events, ({ args, name }, logIndex): Effect.Effect<Log> => {
    const attempts = (Abi.events(abi).get(name) ?? []).map((event) => event.encode(args))
    const encoded =
      attempts.find(Either.isRight) ?? attempts[0] ?? Either.left(new Error(`The ABI has no event ${name}`))
    return Effect.map(Effect.orDie(Exit.fromEither<Abi.EncodedEvent, Error>(encoded)), (event) => ({
      ...event,
      ...place(transaction),
      address,
      logIndex
    }))
  })

const onWire = (log: Log) => ({
  ...log,
  blockNumber: "0x1",
  transactionIndex: "0x0",
  logIndex: `0x${log.logIndex.toString(16)}`
})

/** What `include` finds of the one transaction that has a fake's events, as a transaction and as its receipt. */
const transactionOf = (to: Address, logs: ReadonlyArray<Log>) => ({
  ...place(0),
  ...{ hash: place(0).transactionHash, blockNumber: "0x1", transactionIndex: "0x0", from: Address.zero, to },
  ...{ nonce: "0x0", gas: "0x0", value: "0x0", input: "0x" },
  ...{ status: "0x1", gasUsed: "0x0", cumulativeGasUsed: "0x0", logs: logs.map(onWire) }
})

export const toReceipt = (to: Address, logs: ReadonlyArray<Log>, transaction: number): Receipt => ({
  ...place(transaction),
  gasUsed: 0n,
  cumulativeGasUsed: 0n,
  status: "success",
  to,
  contractAddress: null,
  logs
})

export const fakeProvider = (
  id: string,
  address: Address,
  history: ReadonlyArray<Log>,
  answerCall: AnswerCall
): Effect.Effect<Provider.Provider, never, Scope.Scope> =>
  Provider.fromTransport((method, params) => {
    const [first] = (params ?? []) as [never]
    if (method === "eth_call") return answerCall(first)
    if (method === "eth_chainId") return Effect.succeed("0x7a69")
    if (method === "eth_blockNumber") return Effect.succeed("0x1")
    if (method === "eth_getBlockByNumber") return Effect.succeed(blockAt(first === "0x0" ? first : "0x1"))
    if (method === "eth_getBlockByHash") return Effect.succeed(blockAt(first === blockAt("0x0").hash ? "0x0" : "0x1"))
    if (method === "eth_getTransactionByHash" || method === "eth_getTransactionReceipt") {
      return Effect.succeed(transactionOf(address, history))
    }
    if (method !== "eth_getLogs") return Effect.dieMessage(`${id} is a fake, and only its \`write\` can send`)
    const { topics = [] }: { topics?: Abi.Topics } = first
    return Effect.succeed(history.filter((log) => hasTopics(log, topics)).map(onWire))
  })
