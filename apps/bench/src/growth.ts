// npm run bench:growth [-- --write | -- <words of the rows to run>]
import { randomBytes } from "node:crypto"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { Array as Arr, Clock, Effect, Either, Layer, Logger, Stream } from "effect"
import { Abi, Account, Contract, Erc20, Eth, Hex, Provider, runWeb3, send, withParam } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { Indexer, Outbox } from "effect-web3/sql"
import { inVirtualTime } from "../../../packages/provider/test/support/time.js"
import { sqliteUrl } from "../../../test/support/databases.js"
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

/** The CPU time of an effect, without that of setting up its services. */
const cpuOfEffect = <E, R>(effect: Effect.Effect<unknown, E, R>): Effect.Effect<number, never, R> =>
  Effect.flatMap(Effect.context<R>(), (context) =>
    Effect.promise(async () => (await cpuOf(() => Effect.runPromise(Effect.provide(effect, context)))).cpu)
  )

/** A funded account with a native signer, on an anvil of its own. */
const payer = Layer.unwrapScoped(
  Effect.gen(function* () {
    // Without pruning, anvil writes each block's state to disk, and all but stops.
    const devnet = yield* Devnet.make({ blockTime: "100 millis", args: ["--prune-history=16"] })
    const account = yield* nativeAccount(randomBytes(32))
    yield* devnet.setBalance(account.address, 10n ** 24n)
    const provider = Provider.layer({ url: devnet.url, pollInterval: "50 millis" })
    return Layer.merge(provider, Layer.succeed(Account.Account, account))
  })
).pipe(Layer.provide(Logger.remove(Logger.defaultLogger)))

const payees = times(10, address)
const transfers = (size: number) => times(size, (index) => ({ to: payees[index % payees.length]!, value: 1n }))
const sqlite = Layer.unwrapScoped(Effect.map(sqliteUrl, (url) => LibsqlClient.layer({ url })))

const queuedSends = (size: number): Promise<number> =>
  Effect.forEach(transfers(size), (transfer) => send(transfer), { concurrency: "unbounded", discard: true }).pipe(
    cpuOfEffect,
    Effect.provide(payer),
    Effect.runPromise
  )

/** From queueing the items until a consumer has seen each confirmed. */
const outboxItems = (size: number): Promise<number> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql.withTransaction(Effect.forEach(transfers(size), (transfer, key) => Outbox.enqueue(`${key}`, transfer)))
    const allSeen = yield* Effect.makeLatch()
    let seen = 0
    const consumer = Outbox.consume("growth", (outcomes) => {
      if (outcomes.some(({ _tag }) => _tag !== "Confirmed")) return Effect.die(new Error("An item was not paid"))
      seen += outcomes.length
      return seen === size ? allSeen.open : Effect.void
    })
    const worker = withParam(Outbox.run({ accounts: [yield* Account.Account] }), { confirmations: 0 })
    yield* Effect.raceFirst(Effect.raceFirst(worker, consumer), allSeen.await)
  }).pipe(
    cpuOfEffect,
    Effect.provide([payer, Layer.provideMerge(Outbox.layer({ chainId: 31337, pollInterval: "50 millis" }), sqlite)]),
    Effect.runPromise
  )

/** A row for each transfer, from a history with a hundred in each block. */
const indexedTransfers = (size: number): Promise<number> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`CREATE TABLE transfers (id TEXT PRIMARY KEY, recipient TEXT NOT NULL, amount TEXT NOT NULL)`
    const source = Contract.make(Erc20.abi, address()).events.Transfer(
      {},
      { fromBlock: 1n, toBlock: BigInt(size / 100) }
    )
    yield* Indexer.run("growth", source, { tables: ["transfers"] }, (events) =>
      Effect.forEach(Arr.chunksOf(events, 1000), (some) => {
        const rows = some.map(({ args, log }) => ({
          id: `${log.blockNumber}-${log.logIndex}`,
          recipient: args.to,
          amount: `${args.value}`
        }))
        return sql`INSERT INTO transfers ${sql.insert(rows)}`
      })
    )
    const [stored] = yield* sql<{ readonly total: number }>`SELECT count(*) AS total FROM transfers`
    if (stored!.total !== size) return yield* Effect.die(new Error(`${stored!.total} of ${size} transfers are stored`))
  }).pipe(cpuOfEffect, Effect.provide([Provider.layer(server.url), sqlite]), Effect.runPromise)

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
  { name: "items paid by an Outbox on SQLite", size: 200, unit: "ms of CPU", cost: outboxItems },
  { name: "transfers kept by an Indexer on SQLite", size: 10_000, unit: "ms of CPU", cost: indexedTransfers },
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
