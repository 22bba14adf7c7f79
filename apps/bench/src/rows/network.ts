import { Chunk, Effect, ManagedRuntime, Stream } from "effect"
import { Contract, Erc20, type Hex, Provider } from "effect-web3"
import * as ethers from "ethers"
import * as viem from "viem"
import WebSocket from "ws"
import { address, times } from "../inputs.js"
import { entry, type Row, row } from "../row.js"
import { startServer } from "../startServer.js"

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

const reads = (name: string, target: number, mode: "http" | "batch" | "ws"): Row =>
  row({ name, target }, async () => {
    const server = await startServer()
    const url = mode === "ws" ? server.url.replace("http", "ws") : server.url
    const batch = mode === "batch"
    const runtime = ManagedRuntime.make(Provider.layer({ url, batch }))
    const ours = Contract.make(Erc20.abi, token)
    const client = viem.createPublicClient({
      transport: mode === "ws" ? viem.webSocket(url) : viem.http(url, { batch })
    })
    const provider = ethersOn(url, 1, batch ? {} : { batchMaxCount: 1 })
    const theirs = new ethers.Contract(token, viem.erc20Abi, provider)
    await provider.getBlockNumber()
    return {
      input: () => times(mode === "http" ? 1280 : 3200, address),
      entries: {
        us: entry((holders: Array<Hex>) =>
          runtime.runPromise(Effect.forEach(holders, (holder) => ours.read.balanceOf(holder), { concurrency: lanes }))
        ),
        viem: entry((holders: Array<Hex>) =>
          pooled(holders, lanes, (holder) =>
            client.readContract({ address: token, abi: viem.erc20Abi, functionName: "balanceOf", args: [holder] })
          )
        ),
        ethers: entry((holders: Array<Hex>) => pooled(holders, lanes, (holder) => theirs.balanceOf!(holder)))
      },
      close: async () => {
        await Promise.all([runtime.dispose(), provider.destroy()])
        if ("getRpcClient" in client.transport) (await client.transport.getRpcClient()).close()
        server.stop()
      }
    }
  })

const backfill = row({ name: "backfill 100,000 logs", target: 4, rounds: 3 }, async () => {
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
  reads("contract reads over HTTP, 64 at a time", 4, "http"),
  reads("the same, batched", 1.3, "batch"),
  reads("the same, over WebSocket", 1.3, "ws"),
  backfill
]
