import { Chunk, Effect, ManagedRuntime, Stream } from "effect"
import { Contract, Erc20, type Hex, Logs, Provider } from "effect-web3"
import * as ethers from "ethers"
import * as viem from "viem"
import { mainnet } from "viem/chains"
import WebSocket from "ws"
import { address, times } from "../inputs.js"
import { entry, type Row, row } from "../row.js"
import { startServer } from "../startServer.js"
import { viewsAbi } from "../views.js"

const token = address()
const lanes = 64

const ethersOn = (url: string, chainId: number, options: ethers.JsonRpcApiProviderOptions = {}) => {
  const network = ethers.Network.from(chainId)
  return url.startsWith("ws")
    ? new ethers.WebSocketProvider(() => new WebSocket(url) as never, network, { staticNetwork: network })
    : new ethers.JsonRpcProvider(url, network, { staticNetwork: network, ...options })
}

/** Maps over items with this many under way at a time. */
const pooled = async <A, B>(items: ReadonlyArray<A>, size: number, run: (item: A) => Promise<B>): Promise<Array<B>> => {
  const results: Array<B> = []
  let next = 0
  const work = async () => {
    for (let index = next++; index < items.length; index = next++) results[index] = await run(items[index]!)
  }
  await Promise.all(times(size, work))
  return results
}

const multicall3 = "0xca11bde05977b3631167028862be2a173976ca11"

/** The functions of `viewsAbi` in turn. */
const viewAt = (holder: Hex, index: number) => {
  const functionName = viewsAbi[index % viewsAbi.length]!.name
  return { functionName, args: functionName === "position" ? [holder, BigInt(index)] : [holder] }
}

type View = ReturnType<typeof viewAt>

const asText = (results: ReadonlyArray<unknown>): string => results.join().toLowerCase()

const reads = (name: string, target: number, mode: "http" | "batch" | "ws" | "multicall"): Row =>
  row({ name, target }, async () => {
    const server = await startServer()
    const url = mode === "ws" ? server.url.replace("http", "ws") : server.url
    const [batch, folds] = [mode === "batch", mode === "multicall"]
    const runtime = ManagedRuntime.make(Provider.layer({ url, batch: folds ? { multicall: true } : batch }))
    const ours = Contract.make(viewsAbi as viem.Abi, token).read as Record<
      string,
      (...args: Array<unknown>) => Effect.Effect<unknown, unknown, Provider.Provider>
    >
    const client = viem.createPublicClient({
      transport: mode === "ws" ? viem.webSocket(url) : viem.http(url, { batch }),
      ...(folds && {
        batch: { multicall: { batchSize: 65_536 } },
        chain: { ...mainnet, contracts: { multicall3: { address: multicall3 } } }
      })
    })
    const provider = ethersOn(url, 1, batch ? {} : { batchMaxCount: 1 })
    const theirs = new ethers.Contract(token, viewsAbi, provider)
    await provider.getBlockNumber()
    return {
      input: () => times(mode === "http" ? 1280 : 3200, (index) => viewAt(address(), index)),
      entries: {
        us: entry(
          (views: Array<View>) =>
            runtime.runPromise(
              Effect.forEach(views, ({ functionName, args }) => ours[functionName]!(...args), { concurrency: lanes })
            ),
          asText
        ),
        viem: entry(
          (views: Array<View>) =>
            pooled(views, lanes, (view) => client.readContract({ address: token, abi: viewsAbi as viem.Abi, ...view })),
          asText
        ),
        ...(!folds && {
          ethers: entry(
            (views: Array<View>) => pooled(views, lanes, ({ functionName, args }) => theirs[functionName]!(...args)),
            asText
          )
        })
      },
      close: async () => {
        await Promise.all([runtime.dispose(), provider.destroy()])
        if ("getRpcClient" in client.transport) (await client.transport.getRpcClient()).close()
        server.stop()
      }
    }
  })

const liveStreams = row({ name: "50 live streams: RPC calls", target: { "RPC calls": 10 }, rounds: 3 }, async () => {
  const { anvil, url, stop } = await startServer()
  const pollingInterval = 250
  const runtime = ManagedRuntime.make(Provider.layer({ url: anvil, pollInterval: pollingInterval }))
  const client = viem.createPublicClient({ transport: viem.http(anvil), pollingInterval })
  const bench = viem.createClient({ transport: viem.http(url) })
  const ask = async (method: string, ...params: Array<unknown>) =>
    BigInt(await bench.request({ method, params } as never))
  /** Each follows one contract until that logs, which all do within four seconds. */
  const following = (first: (emitter: Hex, fromBlock: bigint) => Promise<Hex>) =>
    entry(async (emitters: Array<Hex>) => {
      const fromBlock = await ask("bench_emit", emitters)
      return Promise.all(emitters.map((emitter) => first(emitter, fromBlock)))
    })
  return {
    input: () => times(50, address),
    entries: {
      us: following(async (emitter, fromBlock) => {
        const first = Effect.flatten(Stream.runHead(Logs.stream({ address: emitter, fromBlock })))
        return (await runtime.runPromise(first)).log.address
      }),
      viem: following(
        (emitter, fromBlock) =>
          new Promise((resolve) => {
            const unwatch = client.watchEvent({
              address: emitter,
              fromBlock,
              onLogs: ([log]) => {
                unwatch()
                resolve(log!.address)
              }
            })
          })
      )
    },
    costs: async () => ({ "RPC calls": Number(await ask("bench_takeCount")) }),
    close: () => runtime.dispose().then(stop)
  }
})

const backfill = row({ name: "backfill 100,000 logs", target: 6, rounds: 3 }, async () => {
  const { url, stop } = await startServer()
  const [blocks, step] = [1000, 20]
  const runtime = ManagedRuntime.make(Provider.layer(url))
  const client = viem.createPublicClient({ transport: viem.http(url) })
  const provider = ethersOn(url, 1)
  const theirs = new ethers.Contract(token, viem.erc20Abi, provider)
  const total = (values: Iterable<bigint>): bigint => [...values].reduce((sum, value) => sum + value, 0n)
  // The peers have no stream of history, so they get the loop that their users write, with our range and concurrency.
  const inRanges = async (first: number, read: (from: number, to: number) => Promise<Array<bigint>>) =>
    total(
      await pooled(
        times(blocks / step, (index) => first + index * step),
        4,
        async (from) => total(await read(from, from + step - 1))
      )
    )
  let next = 0
  return {
    input: () => (next += blocks),
    entries: {
      us: entry((first: number) =>
        Contract.make(Erc20.abi, token)
          .events.Transfer({}, { fromBlock: BigInt(first), toBlock: BigInt(first + blocks - 1) })
          .pipe(
            Stream.mapChunks((events) => Chunk.of(total(Chunk.map(events, ({ args }) => args.value)))),
            Stream.runFold(0n, (sum, part) => sum + part),
            runtime.runPromise
          )
      ),
      viem: entry((first: number) =>
        inRanges(first, async (from, to) => {
          const range = { fromBlock: BigInt(from), toBlock: BigInt(to) }
          const logs = await client.getContractEvents({
            address: token,
            abi: viem.erc20Abi,
            eventName: "Transfer",
            strict: true,
            ...range
          })
          return logs.map(({ args }) => args.value)
        })
      ),
      ethers: entry((first: number) =>
        inRanges(first, async (from, to) =>
          (await theirs.queryFilter("Transfer", from, to)).map((log) => (log as ethers.EventLog).args.value)
        )
      )
    },
    close: () => Promise.all([runtime.dispose(), provider.destroy()]).then(stop)
  }
})

export const networkRows: ReadonlyArray<Row> = [
  reads("contract reads over HTTP, 64 at a time", 5, "http"),
  reads("the same, batched", 1.5, "batch"),
  reads("the same, over WebSocket", 1.5, "ws"),
  reads("the same, folded into Multicall3", 2, "multicall"),
  liveStreams,
  backfill
]
