// What the samples hold. A change here must not make an old sample mean something else.
import { Effect, Layer } from "effect"
import { Account, Checkpoints, Contract, Deploy, Erc20, once, Provider, submit, withAccount } from "effect-web3"
import type { Devnet } from "effect-web3/devnet"

export const alice = "0x00000000000000000000000000000000000a11ce"

export const on = ({ url, accounts }: Devnet.Devnet) =>
  Layer.merge(Provider.layer({ url, pollInterval: "30 millis" }), Account.layerPrivateKey(accounts[0].privateKey))

export const pay = (key: "paid" | "open", value = 5n) =>
  once(submit({ to: alice, value, data: "0x01", accessList: [{ address: alice, storageKeys: [] }] }), key)

/** From version 2 on: a second account's key that was cancelled, and one that was refused for more than it has. */
export const fromSecond = ({ accounts }: Devnet.Devnet, key: "cancelled" | "refused", value: bigint) =>
  withAccount(
    once(submit({ to: alice, value, gasLimit: 21_000n }), key),
    Account.layerPrivateKey(accounts[1]!.privateKey)
  )

const word = (value: number) => `0x${value.toString(16).padStart(64, "0")}`

/** Ten blocks with a transfer each. On the fork, block 9 and up are others. */
export const chain = (isForked: boolean) => {
  const hashOf = (number: number) => word(number + (isForked && number >= 9 ? 101 : 1))
  const numberOf = (hash: string) => (Number(hash) - 1) % 100
  const logsOf = (number: number) => ({
    address: alice,
    topics: ["0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef", word(1), word(2)],
    data: hashOf(number),
    blockNumber: `0x${number.toString(16)}`,
    blockHash: hashOf(number),
    transactionHash: hashOf(number),
    transactionIndex: "0x0",
    logIndex: "0x0"
  })
  return Provider.layerTransport((method, [first]: any) =>
    Effect.sync(() => {
      if (method === "eth_chainId") return "0x1"
      if (method === "eth_getLogs") return [logsOf(numberOf(first.blockHash))]
      const number = method === "eth_getBlockByHash" ? numberOf(first) : first === "latest" ? 10 : Number(first)
      const header = { hash: hashOf(number), parentHash: hashOf(number - 1), timestamp: "0x0" }
      return { ...header, number: `0x${number.toString(16)}`, gasLimit: "0x0", gasUsed: "0x0" }
    })
  )
}

/** Consumes up to a block, and gives the events as text. */
export const index = (toBlock: bigint) =>
  Effect.gen(function* () {
    const seen: Array<string> = []
    const transfers = Contract.make(Erc20.abi, alice).events.Transfer({}, { fromBlock: 7n, toBlock })
    yield* Checkpoints.consume("ledger", transfers, (events) =>
      Effect.sync(() => seen.push(...events.map(({ _tag, args }) => `${_tag} ${args.value}`)))
    )
    return seen
  })

// Its code is one STOP.
const Box = {
  abi: ["constructor(string label, uint256 size)", "function fill(uint256) payable"],
  bytecode: "0x60015ff3"
} as const

export const script = Effect.gen(function* () {
  const box = yield* Deploy.contract("Box", Box, ["Gold", 2n ** 100n])
  yield* Deploy.step("fill", box.write.fill(3n))
})
