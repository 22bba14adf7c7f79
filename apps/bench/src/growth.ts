// npm run bench:growth [-- --write | -- <words of the rows to run>]
import { randomBytes } from "node:crypto"
import { Clock, Effect, Either, Layer, Logger, Stream } from "effect"
import { Abi, Account, Contract, Erc20, Eth, Hex, Provider, runWeb3, send } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { inVirtualTime } from "../../../packages/provider/test/support/time.js"
import { cpuOf } from "./cpu.js"
import { address, amount, bytes, header, logsOf, parsed, quantity, times } from "./inputs.js"
import { nativeAccount } from "./nativeSigner.js"
import { isSelected, publish, setting, table } from "./report.js"
import { startServer } from "./startServer.js"

interface Job {
  readonly name: string
  readonly size: number
  readonly unit: string
  readonly cost: (size: number) => Promise<number>
}

const liveMegabytes = (): number => {
  globalThis.gc!()
  const { heapUsed, external } = process.memoryUsage()
  return (heapUsed + external) / 2 ** 20
}

const leastCpu = async (run: () => unknown): Promise<number> => {
  const all: Array<number> = []
  for (let round = 0; round < 5; round++) all.push((await cpuOf(run)).cpu)
  return Math.min(...all)
}

const server = await startServer()
const codec = Abi.parameters(["(address to, uint256 amount, bytes memo)[]"])
const payments = (size: number) => times(size, () => ({ to: address(), amount: amount(), memo: bytes(20) }))

const queuedSends = (size: number): Promise<number> =>
  Effect.gen(function* () {
    // Without pruning, anvil writes each block's state to disk, and all but stops.
    const devnet = yield* Devnet.make({ blockTime: "100 millis", args: ["--prune-history=16"] })
    const account = yield* nativeAccount(randomBytes(32))
    yield* devnet.setBalance(account.address, 10n ** 24n)
    const sends = Effect.forEach(
      times(size, (index) => devnet.accounts[index % 10]!.address),
      (to) => send({ to, value: 1n }),
      {
        concurrency: "unbounded",
        discard: true
      }
    )
    const services = [
      Provider.layer({ url: devnet.url, pollInterval: "50 millis" }),
      Layer.succeed(Account.Account, account)
    ] as const
    return (yield* Effect.promise(() =>
      cpuOf(() => Effect.runPromise(Effect.provide(sends, [...services, Logger.remove(Logger.defaultLogger)])))
    )).cpu
  }).pipe(Effect.scoped, Effect.runPromise)

/** The live memory after following a chain with a hundred transfers every two seconds. */
const following = (minutes: number): Promise<number> => {
  const token = address()
  const node = (method: string, params: unknown) =>
    Effect.map(Clock.currentTimeMillis, (now) => {
      const head = 1000 + Math.floor(now / 2000)
      const [first] = params as [string & { readonly blockHash: string }]
      if (method === "eth_getLogs") return parsed(logsOf(token, Number(first.blockHash) - 1))
      if (method !== "eth_getBlockByNumber") return quantity(method === "eth_chainId" ? 1 : head)
      return first === "latest" ? header(head) : Number(first) <= head ? header(Number(first)) : null
    })
  const program = Effect.gen(function* () {
    let seen = 0
    const events = Contract.make(Erc20.abi, token).events.Transfer()
    yield* Effect.fork(Stream.runForEach(events, () => Effect.sync(() => seen++)))
    yield* Effect.sleep(minutes * 60_000 + 1500)
    if (seen !== minutes * 3000) return yield* Effect.dieMessage(`${seen} events in ${minutes} minutes`)
    return liveMegabytes()
  })
  return inVirtualTime(Effect.provide(program, Layer.fresh(Provider.layerTransport(node))))
}

/** What holding one address from each of these one-megabyte results adds to the live memory. */
const retained = async (size: number): Promise<number> => {
  const list = Abi.parameters(["address", "bytes"])
  const before = liveMegabytes()
  const kept = times(size, () => {
    const data = parsed(Either.getOrThrow(list.encode([address(), Hex.fromBytes(randomBytes(1 << 19))])))
    return Either.getOrThrow(list.decode(data))[0]
  })
  await new Promise((resolve) => setTimeout(resolve, 100, liveMegabytes()))
  return kept.length === size ? Math.max(0, liveMegabytes() - before) : Number.NaN
}

const jobs: ReadonlyArray<Job> = [
  { name: "queued sends", size: 2000, unit: "ms of CPU", cost: queuedSends },
  {
    name: "array elements encoded",
    size: 10_000,
    unit: "ms of CPU",
    cost: (size) => {
      const values = payments(size)
      return leastCpu(() => Either.getOrThrow(codec.encode([values])).trim())
    }
  },
  {
    name: "array elements decoded",
    size: 10_000,
    unit: "ms of CPU",
    cost: (size) => {
      const data = parsed(Either.getOrThrow(codec.encode([payments(size)])))
      return leastCpu(() => Either.getOrThrow(codec.decode(data)))
    }
  },
  {
    name: "MB in one response",
    size: 10,
    unit: "ms of CPU",
    // The server takes the block for the length of the code.
    cost: (size) =>
      leastCpu(async () => Either.getOrThrow(await runWeb3(Eth.getCode(address(), BigInt(size * 500_000)), server.url)))
  },
  { name: "minutes of simulated following", size: 6, unit: "MB live", cost: following },
  { name: "addresses kept, each from a result of 1 MB", size: 20, unit: "MB more", cost: retained }
]

const rows: Array<ReadonlyArray<string>> = []
for (const { name, size, unit, cost } of jobs.filter(({ name }) => isSelected(name))) {
  await cost(size)
  const cells = [`${size.toLocaleString("en")} and ${(10 * size).toLocaleString("en")} ${name}`]
  for (const figure of [await cost(size), await cost(10 * size)])
    cells.push(`${figure.toFixed(figure < 100 ? 1 : 0)} ${unit}`)
  console.error(cells.join("   "))
  rows.push(cells)
}

publish("growth", `${table(["Job", "The first", "Ten times that"], rows)}\n\n${setting()}`)
server.stop()
