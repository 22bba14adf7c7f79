import { describe, expect, it } from "@effect/vitest"
import { Eth, Provider } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import { hasShared, readShared } from "~test/needs"

const hash = `0x${"ab".repeat(32)}` as const
const address = `0x${"cd".repeat(20)}` as const
const place = { blockHash: hash, blockNumber: "0x5", transactionHash: hash, transactionIndex: "0x0" }
const log = { ...place, address, topics: [hash], data: "0x01", logIndex: "0x0" }
const receipt = { ...place, status: "0x1", to: address, gasUsed: "0x5208", cumulativeGasUsed: "0x5208", logs: [log] }
const transaction = { hash, from: address, to: address, nonce: "0x1", value: "0x2", gas: "0x3" }
const header = { number: "0x5", hash, parentHash: hash, timestamp: "0x1", gasLimit: "0x1", gasUsed: "0x0" }

const reads = {
  eth_getBlockByNumber: Eth.getBlockByNumber(5n, true),
  eth_getTransactionByHash: Eth.getTransactionByHash(hash),
  eth_getTransactionReceipt: Eth.getTransactionReceipt(hash),
  eth_getLogs: Effect.map(Eth.getLogs({}), (logs) => logs[0])
}

/** The value, or the error. */
const read = (method: keyof typeof reads, answer: unknown): Promise<any> =>
  (reads[method] as Effect.Effect<unknown, unknown, Provider.Provider>).pipe(
    Effect.map((value) => (Option.isOption(value) ? Option.getOrNull(value) : value)),
    Effect.either,
    Effect.map(Either.merge),
    Effect.provide(Provider.layerTransport(() => Effect.succeed(method === "eth_getLogs" ? [answer] : answer))),
    Effect.runPromise
  )

describe("a spelling with one meaning is read", () => {
  const signature = { odd_y_parity: true, r: "0x7", s: "0x8" }
  it.each([
    [{ to: "" }, { to: null }],
    [{ to: "0x" }, { to: null }],
    [{ to: `xdc${"CD".repeat(20)}` }, { to: address }],
    [{ hash: hash.slice(2) }, { hash }],
    [{ value: "1000" }, { value: 1000n }],
    [
      { value: 1000, nonce: "7", r: "0x", type: 2 },
      { value: 1000n, nonce: 7, r: 0n, type: "0x2" }
    ],
    [{ data: "0xAB" }, { input: "0xab" }],
    [
      { authorizationList: [{ chain_id: 1, address, nonce: 2, signature }] },
      { authorizationList: [{ chainId: 1, address, nonce: 2, yParity: 1, r: 7n, s: 8n, signature }] }
    ],
    // These have none, or more than one.
    [{ value: "0100" }, { value: "0100" }],
    [{ value: "3e8" }, { value: "3e8" }],
    [{ value: 1e21 }, { value: 1e21 }],
    [{ to: "0x0" }, { to: "0x0" }]
  ])("in a block's transaction: %j", async (sent, expected) => {
    const block = await read("eth_getBlockByNumber", {
      ...header,
      transactions: [{ ...transaction, ...sent }, transaction]
    })
    expect(block.transactions).toMatchObject([expected, { value: 2n, to: address }])
  })

  it.each([
    [{ contractAddress: "0x" }, { contractAddress: null }],
    [{ to: "" }, { to: null }],
    [{ logs: null }, { logs: [] }],
    [{ logs: [{ ...log, topics: null, data: "" }] }, { logs: [{ topics: [], data: "0x", logIndex: 0 }] }],
    [{ logs: [{ ...log, blockHash: null }] }, { logs: [{ topics: [hash], blockHash: null }] }],
    [{ status: "0" }, { status: "reverted" }]
  ])("in a receipt: %j", async (sent, expected) => {
    expect(await read("eth_getTransactionReceipt", { ...receipt, ...sent })).toMatchObject({
      status: "success",
      ...expected
    })
  })
})

it.each([{ blockHash: `0x${"00".repeat(32)}` }, { blockHash: null }, { blockNumber: null }])(
  "a receipt in no block is absent: %j",
  async (sent) => expect(await read("eth_getTransactionReceipt", { ...receipt, ...sent })).toBeNull()
)

it.each(["0x2", "0x", "", "ok"])("the status %j is neither success nor a revert", async (status) =>
  expect(await read("eth_getTransactionReceipt", { ...receipt, status })).toMatchObject({ _tag: "InvalidResponse" })
)

const strict = {
  eth_getBlockByNumber: ["number", "hash", "parentHash", "timestamp", "transactions"],
  eth_getTransactionByHash: ["hash"],
  eth_getTransactionReceipt: ["transactionHash", "blockHash", "blockNumber", "status", "logs"],
  eth_getLogs: ["address", "topics", "data", "blockHash", "blockNumber", "logIndex", "removed"]
}

const written = [
  { method: "eth_getBlockByNumber", result: { ...header, transactions: [transaction] } },
  { method: "eth_getTransactionByHash", result: transaction },
  { method: "eth_getTransactionReceipt", result: receipt },
  { method: "eth_getLogs", result: [log] }
]
const recorded: Array<any> = hasShared("vectors/rpc/chains.json") ? readShared("vectors/rpc/chains.json") : []

it("an unreadable field changes nothing else, unless it is strict", async () => {
  const mined = recorded.filter(({ method, note }) => method in reads && !note?.startsWith("pending"))
  for (const { method, result } of [...written, ...mined] as Array<{ method: keyof typeof reads; result: any }>) {
    const answer = method === "eth_getLogs" ? result[0] : result
    const whole = await read(method, answer)
    for (const field of Object.keys(answer)) {
      const outcome = await read(method, { ...answer, [field]: "n/a" })
      if (strict[method].includes(field)) expect(outcome.message).toContain(`.${field}: Expected`)
      else expect(outcome, field).toEqual({ ...whole, [field]: "n/a" })
    }
  }
})
